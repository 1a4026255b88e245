"""Reading a page that is open in the browser."""


def details(page):
    panel = page.locator(".details")
    names, values = (panel.locator(tag).all_text_contents() for tag in ("dt", "dd"))
    return {"": panel.locator("h3").text_content(), **dict(zip(names, values, strict=True))}


def find(page, name):
    page.get_by_role("searchbox").fill(name)
    page.keyboard.press("Enter")


def legend(page):
    entries = page.locator(".legend li")
    labels, counts = (entries.locator(tag).all_text_contents() for tag in ("span", "small"))
    return {label: int(count.replace(",", "")) for label, count in zip(labels, counts, strict=True)}


def rows(page, place):
    """A table's rows, each by header."""
    table = page.locator(f"{place} table").first
    headers = table.locator("th").all_text_contents()
    cells = (row.locator("td").all_text_contents() for row in table.locator("tbody tr").all())
    return [dict(zip(headers, row, strict=True)) for row in cells]
