"""An explorer as plain HTML: every frame on the sliders' grid, and a script that shows the chosen one."""

import json
import math
from html import escape
from importlib.resources import files
from itertools import chain, product
from typing import TypeAlias

import numpy as np
from matplotlib.ticker import MaxNLocator

from lifetime_sym.numerics.types import Array
from lifetime_sym.plots.canvas import COLOURS
from lifetime_sym.symbolic.printing import escape_html

from .panels import Draw, Panel, frame_at, points
from .sliders import Choice, Track, caption

# Every frame is computed while the book builds, and is stored in its page.
MAX_FRAMES = 260
_MOST_STOPS = 25
_DIGITS = np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", np.uint8)
_DASHES = ("", "7 3", "8 3 2 3", "2 2")
# In pixels: the margins and height of a plot, and its width when there are one, two, or more of them.
_LEFT, _TOP, _HEIGHT = 54, 8, 170
_WIDTHS = (340, 250, 170)
# A log axis whose ends are in a larger ratio than this has its ticks at powers of 10.
_WIDE_RATIO = 20

Limits: TypeAlias = tuple[float, float]


def _axes(panel: Panel) -> list[tuple[Limits, bool]]:
    """The limits of x and of y, each with whether its scale is logarithmic."""
    assert panel.xlim is not None and panel.ylim is not None, "An explorer sets every limit before it draws."
    return [(panel.xlim, "x" in panel.log), (panel.ylim, "y" in panel.log)]


def _fraction(values: Array, limits: Limits, log: bool) -> Array:
    """How far along an axis each value lies, from 0 to 1."""
    with np.errstate(all="ignore"):
        x, (low, high) = (np.log(values), np.log(limits)) if log else (values, limits)
        return (x - low) / (high - low)


def _packed(fractions: Array) -> str:
    """Two characters a point: 4094 levels from one axis-length below to one above, and 4095 for a gap."""
    levels = np.where(np.isnan(fractions), 4095, np.round((np.clip(fractions, -1, 2) + 1) / 3 * 4094)).astype(int)
    return bytes(_DIGITS[np.column_stack([levels >> 6, levels & 63])]).decode()


def _tick_label(x: float, log: bool) -> str:
    """Short enough for the margin: 1e-5 on a log axis, and 20000 in full on any."""
    if log and not 1e-3 <= x < 1e5:
        text = f"{x:.0e}"
    else:
        text = f"{x:.0f}" if 1e4 <= abs(x) <= 1e6 else f"{x:.4g}"
    return text.replace("e+", "e").replace("e0", "e").replace("e-0", "e-")


def _ticks(limits: Limits, log: bool) -> list[tuple[float, str]]:
    low, high = limits
    if log and high > _WIDE_RATIO * low:
        values = np.power(10.0, MaxNLocator(5, integer=True).tick_values(math.log10(low), math.log10(high)))
    else:
        values = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    places = zip(_fraction(values, limits, log), values, strict=True)
    # A tick at either end is kept, however it was rounded.
    return [(u, _tick_label(x, log)) for u, x in places if -1e-9 < u < 1.001]


def _figure(panel: Panel, width: int) -> str:
    right, bottom, parts, keys = _LEFT + width, _TOP + _HEIGHT, [], []
    across, up = _axes(panel)
    for u, name in _ticks(*across):
        x = _LEFT + u * width
        parts.append(f'<path d="M{x:.1f} {_TOP}V{bottom}"/><text x="{x:.1f}" y="{bottom + 14}">{name}</text>')
    for u, name in _ticks(*up):
        y = bottom - u * _HEIGHT
        parts.append(
            f'<path d="M{_LEFT} {y:.1f}H{right}"/><text class="end" x="{_LEFT - 4}" y="{y + 4:.1f}">{name}</text>'
        )
    parts.append(f'<text x="{_LEFT + width / 2}" y="{bottom + 31}">{escape(panel.xlabel)}</text>')
    parts.append(f'<text transform="translate(11 {_TOP + _HEIGHT / 2}) rotate(-90)">{escape(panel.ylabel)}</text>')
    parts.append(f'<svg x="{_LEFT}" y="{_TOP}" width="{width}" height="{_HEIGHT}">')
    for k, label in enumerate(panel.curves):
        kind, dash = ("curve dots", "") if label in panel.dots else ("curve", _DASHES[k % len(_DASHES)])
        look = f'stroke="{COLOURS[k % len(COLOURS)]}" stroke-dasharray="{dash}"'
        parts.append(f'<path class="{kind}" {look}/>')
        sample = "M12 5h0" if label in panel.dots else "M0 5H24"
        keys.append(f'<span><svg width="24" height="10"><path class="key {kind[6:]}" d="{sample}" {look}/></svg> ')
        keys[-1] += f"{escape_html(label)}</span>"
    title = escape(f"{panel.ylabel} against {panel.xlabel}: {', '.join(panel.curves)}")
    svg = f'<svg viewBox="0 0 {right + 16} {bottom + 37}" role="img" aria-label="{title}">{"".join(parts)}</svg></svg>'
    return f'<div class="panel">{svg}<div class="keys">{" ".join(keys) if len(keys) > 1 else ""}</div></div>'


def _grid(tracks: dict[str, Track]) -> dict[str, list[Choice]]:
    """The stops of each slider: as many as the limit on frames allows."""
    for most in range(_MOST_STOPS, 1, -1):
        grid = {name: track.stops(most) for name, track in tracks.items()}
        if math.prod(map(len, grid.values())) <= MAX_FRAMES:
            break
    return grid


def _packed_curves(panel: Panel, fixed: Panel) -> list[str]:
    """The x and y of each curve, on the axes that hold still."""
    axes = _axes(fixed)
    return [_packed(_fraction(array, *axis)) for xy in points(panel) for array, axis in zip(xy, axes, strict=True)]


def _payload(draw: Draw, grid: dict[str, list[Choice]], panels: list[Panel]) -> str:
    """Every frame, as JSON. A frame is a list of indices into a pool of texts, since frames share many of them."""
    pool, frames = dict[str, int](), []
    for values in product(*grid.values()):
        frame = frame_at(draw, dict(zip(grid, values, strict=True)))
        packed = chain.from_iterable(map(_packed_curves, frame.panels, panels))
        frames.append([pool.setdefault(text, len(pool)) for text in (frame.html, *packed)])
    data = {"stops": [list(map(caption, stops)) for stops in grid.values()], "pool": list(pool), "frames": frames}
    return json.dumps(data, separators=(",", ":")).replace("<", r"\u003c")


def _control(track: Track, stops: list[Choice]) -> str:
    return (
        f'<label><span>{escape_html(track.label)}</span><input type="range" min="0" '
        f'max="{len(stops) - 1}" value="{stops.index(track.start)}" autocomplete="off"><output></output></label>'
    )


def static_html(draw: Draw, tracks: dict[str, Track], panels: list[Panel], formula: str) -> str:
    """The whole explorer, needing no kernel and no network."""
    grid = _grid(tracks)
    payload, controls = _payload(draw, grid, panels), "".join(map(_control, tracks.values(), grid.values()))
    figures = "".join(_figure(panel, _WIDTHS[min(len(panels), len(_WIDTHS)) - 1]) for panel in panels)
    style, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("explorer.css", "explorer.js"))
    heading = f'<div class="math notranslate nohighlight">\\[{escape(formula)}\\]</div>' if formula else ""
    return (
        f'<div class="ls-explorer"><style>{style}</style>{heading}<div class="controls">{controls}</div>'
        f'<p class="readouts" aria-live="polite"></p><div class="panels">{figures}</div>'
        f'<script type="application/json">{payload}</script><script>{script}</script></div>'
    )
