"""Whether the files hold every page of the searches that they came from."""

from collections import Counter
from collections.abc import Sequence

from margdlm.readers.cells.context import Context
from margdlm.readers.table import SearchPage, SourceTable


def lacks_pages(tables: Sequence[SourceTable], context: Context) -> bool:
    """Whether a search that gave some of these tables has absent pages, which is flagged."""
    by_file = {table.file: table.pages for table in context.tables}
    # The same page may have been saved twice. Without an address, nothing shows that.
    given = list(
        {
            page if page.address else (file, number): page
            for file, pages in by_file.items()
            for number, page in enumerate(pages)
        }.values()
    )
    matches: Counter[tuple[str, int | None]] = Counter()
    for page in given:
        matches[page.kind, page.total] += page.matches
    lacking = False
    for file in dict.fromkeys(table.file for table in tables):
        for page in by_file[file]:
            short = -matches[page.kind, page.total] % page.total if page.total else 0
            whole = page.total is not None and matches[page.kind, page.total] > page.total
            if short and not (whole and not page.next_address):
                what = f"{short:,} of its {page.total:,} records are in none of the files"
            elif page.total is None and _leads_nowhere(page, given):
                what = "it links to a page that is in none of the files"
            else:
                continue
            lacking = True
            message = (
                f"This is a page of a search's results, and {what}. Days without a record of a "
                "dose are unknown, not missed. Export every page."
            )
            context.notes.add("flagged", message, file)
    return lacking


def _leads_nowhere(page: SearchPage, given: list[SearchPage]) -> bool:
    alike = [other for other in given if other.kind in (page.kind, "") and other is not page]
    if page.has_previous and not any(other.next_address for other in alike):
        return True
    if not page.next_address or any(other.address == page.next_address for other in alike):
        return False
    # Some servers give a page another address than the link that leads to it.
    linked = sum(bool(other.next_address) for other in (page, *alike))
    return sum(other.has_previous for other in (page, *alike)) < linked
