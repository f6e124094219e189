title: The Mathematics of Lifetimes
author: the lifetime_sym developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", notebooks, build, tests]

execute:
  execute_notebooks: force
  timeout: 120
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon]
  local_extensions:
    course: book/_ext
  config:
    # A built book has no kernel, so an explorer shows its HTML and never its widget.
    nb_mime_priority_overrides: [[html, application/vnd.jupyter.widget-view+json, null]]
    nb_ipywidgets_js: {}
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_execution_show_tb: true
    myst_heading_anchors: 2
    html_static_path: [book/_static]
    html_css_files: [course.css]
    html_js_files: [course.js]
    # With a persistent navbar the sidebar toggle is dead.
    html_theme_options: {navbar_persistent: []}
    autodoc_typehints: none
    autodoc_member_order: bysource
    add_module_names: false
    toc_object_entries_show_parents: hide
    napoleon_use_ivar: true
