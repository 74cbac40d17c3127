"""Write the generated pages into `docs/`."""

from pathlib import Path

from railcoast.manual.settings import settings_page
from railcoast.manual.tables import tables_page

if __name__ == "__main__":
    for name, page in {"settings.md": settings_page, "tables.md": tables_page}.items():
        (Path(__file__).parents[2] / "docs" / name).write_text(page(), encoding="utf-8")
