"""MLflow's own app, but its bare address opens a study's ranking and not its home page."""

import json
import os
from pathlib import Path
from typing import Any

from tuning.tracking.store import LANDING

# On a first visit, MLflow's chat panel would cover the parameters' columns.
_NO_ASSISTANT = "localStorage['mlflow.assistant.fab.autoOpenedOnFirstLoad_v1'] = true"


def create_app() -> Any:
    """MLflow finds this through the entry point `mlflow.app`."""
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app

    page = Path(pages.static_folder or "", "index.html").read_text(encoding="utf-8")
    if route := os.environ.get(LANDING):
        script = (
            f"{_NO_ASSISTANT}; location.hash || history.replaceState(0, '', {json.dumps(route)})"
        )
        page = page.replace("<head>", f"<head><script>{script}</script>", 1)
        pages.view_functions["serve"] = lambda: page
    return app
