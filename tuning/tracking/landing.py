"""MLflow's own app, but its bare address opens a study's ranking and not its home page."""

import json
import os
from pathlib import Path
from typing import Any

from tuning.tracking.store import LANDING


def create_app() -> Any:
    """MLflow finds this through the entry point `mlflow.app`."""
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app

    page = Path(pages.static_folder or "", "index.html").read_text(encoding="utf-8")
    if route := os.environ.get(LANDING):
        jump = (
            f"<script>location.hash || history.replaceState(null, '', {json.dumps(route)})</script>"
        )
        pages.view_functions["serve"] = lambda: page.replace("<head>", f"<head>{jump}", 1)
    return app
