"""HTML in which text stays text: whatever is not `Html` already is escaped on its way in."""

import html
from collections.abc import Iterable, Sequence


class Html(str):
    """Finished markup."""


def join(parts: Iterable[object]) -> Html:
    return Html("".join(p if isinstance(p, Html) else html.escape(str(p)) for p in parts))


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """An element. `class_` stands for `class`."""
    listed = "".join(f' {key.rstrip("_")}="{join([value])}"' for key, value in attributes.items())
    end = "" if name in ("img", "meta") else f"{join(content)}</{name}>"
    return Html(f"<{name}{listed}>{end}")


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    """A table that scrolls if it is long, or nothing if it has no rows."""
    body = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    head = tag("tr", *(tag("th", title) for title in titles))
    return tag("div", tag("table", head, *body), class_="scroll") if body else Html()
