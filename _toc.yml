format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: book/tour
  - caption: Lifetimes
    numbered: 1
    chapters:
      - file: book/lifetimes/survival
      - file: book/lifetimes/gamma-family
      - file: book/lifetimes/other-laws
      - file: book/lifetimes/systems
  - caption: Sums
    numbered: 1
    chapters:
      - file: book/sums/partial-fractions
      - file: book/sums/series
      - file: book/sums/saddlepoint
      - file: book/sums/inversion
  - caption: Inference
    numbered: 1
    chapters:
      - file: book/inference/likelihood
      - file: book/inference/exponential
      - file: book/inference/gamma-weibull
      - file: book/inference/kaplan-meier
      - file: book/inference/stacy
      - file: book/inference/warning-times
  - caption: Flowgraphs
    numbered: 1
    chapters:
      - file: book/flowgraphs/mason
      - file: book/flowgraphs/case-studies
      - file: book/flowgraphs/empirical
  - caption: Appendices
    chapters:
      - file: book/appendices/glossary
      - file: book/appendices/sources
      - file: book/appendices/published
      - file: book/appendices/bibliography
  - caption: Reference
    chapters:
      - file: book/reference/api
        sections:
          - file: book/reference/api-laws
          - file: book/reference/api-families
          - file: book/reference/api-inference
          - file: book/reference/api-flowgraphs
      - file: book/reference/derivations
      - file: book/reference/data-files
      - file: book/reference/parameterisations
      - file: book/reference/accuracy
      - file: book/reference/map
      - file: book/reference/extending
      - file: book/reference/benchmarks
