"""The language of layouts: Jinja2's sandbox, in which a value stays a value. It knows nothing of Django's models.

`files` turns a batch into files. `guarding` rewrites each template so that no value can break the file's structure,
`sandbox` limits what a template may do, `filters` has the words that layouts add, and `data` what a template sees.
"""

from .faults import LayoutFault, Unfit
from .files import File, Renderer, Rendering, Source
from .sandbox import compiled

__all__ = ["File", "LayoutFault", "Renderer", "Rendering", "Source", "Unfit", "compiled"]
