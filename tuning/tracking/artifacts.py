"""The files of a study's parent run in MLflow."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mlflow import MlflowClient

from swarmtune.errors import InputError
from tuning import report
from tuning.analysis.curves import curves_frame
from tuning.analysis.snapshot import Snapshot
from tuning.report import ablation
from tuning.report.export_formats import FORMATS
from tuning.report.exports import NO_PICKING, export_for
from tuning.report.files import PAGE, PLOT_FILES, PLOTS, is_current, stamp
from tuning.report.findings import findings_of
from tuning.report.text_tables import write_csv
from tuning.study.description import Description
from tuning.tracking.internals import delete_artifacts
from tuning.tracking.stored_run import StoredRun

# These tags say which state of the study the files are from.
RESULTS_TAG = "swarmtune.results"
REPORT_TAG = "swarmtune.report"
LACKS_FILES = "swarmtune.lacks_files"

ABLATION_FILE = "ablation.json"


class Artifacts:
    """Sends the files that the parent run lacks, or has from an earlier state of the study.

    Files may go to another store than figures do, and its refusal must not hold those up.

    Args:
        client: that of the store.
        parent: the study's parent run.
        stepped: it is called after each long step.

    Attributes:
        refusal: why files could not be sent, or "" if they could.
    """

    def __init__(
        self, client: MlflowClient, parent: StoredRun, stepped: Callable[[], None]
    ) -> None:
        self.refusal = ""
        self._client = client
        self._parent = parent
        self._stepped = stepped
        self._of_the_study: dict[str, str] = {}

    def send_study(self, study: Description, file: str | None, versions: dict[str, str]) -> None:
        """Sends what the study is.

        Args:
            study: its description.
            file: the text of its file, if it had one.
            versions: those of the packages.
        """
        self._of_the_study = {"resolved.json": _json(study.identity)}
        self._of_the_study["versions.json"] = _json(versions)
        if file is not None:
            self._of_the_study["study.toml"] = file
        if RESULTS_TAG not in self._parent.tags:
            with self._sending() as folder:
                self._write_study(folder)

    def send_results(self, snapshot: Snapshot, is_last: bool) -> None:
        """Sends a finished study's tables and exports. An ablation's runs wait until the last."""
        state = f"{stamp(snapshot)}, with {len(snapshot.all_runs)} runs"
        sent = self._parent.tags.get(RESULTS_TAG, "")
        if sent == state or (sent.startswith(stamp(snapshot)) and not is_last):
            return
        self.refusal = ""
        with self._sending(RESULTS_TAG, state, may_go={ABLATION_FILE}) as folder:
            self._write_study(folder)
            _write_results(snapshot, folder, self._stepped)

    def send_report(self, snapshot: Snapshot, *, draws: bool) -> None:
        """Sends the report. One that the study's folder lacks is made only if it `draws`."""
        if self._parent.tags.get(REPORT_TAG) != stamp(snapshot):
            state = stamp(snapshot) if draws or is_current(snapshot) else ""
            with self._sending(REPORT_TAG, state, may_go={PAGE, *PLOT_FILES}) as folder:
                if state:
                    _add_report(snapshot, folder)
        if self.refusal:
            self._parent.set_tags({LACKS_FILES: "true"})
        else:
            self._parent.drop_tag(LACKS_FILES)

    def _write_study(self, folder: Path) -> None:
        for name, text in self._of_the_study.items():
            (folder / name).write_text(text, encoding="utf-8")

    @contextmanager
    def _sending(
        self, tag: str = "", state: str = "", may_go: set[str] | None = None
    ) -> Iterator[Path]:
        """Gives a folder, whose files are sent at the end of the block.

        Args:
            tag: it gets the value `state` once they have arrived.
            may_go: those of these files that the folder lacks are outdated, and are deleted.
        """
        with tempfile.TemporaryDirectory() as scratch:
            yield Path(scratch)
            self._stepped()
            try:
                self._client.log_artifacts(self._parent.id, scratch)
                if may_go and tag in self._parent.tags:
                    self._delete({name for name in may_go if not Path(scratch, name).exists()})
            except Exception as error:
                self.refusal = str(error) or type(error).__name__
                return
        if tag:
            self._parent.set_tags({tag: state or "none"})

    def _delete(self, names: set[str]) -> None:
        run = self._parent.id
        files = [*self._client.list_artifacts(run), *self._client.list_artifacts(run, PLOTS)]
        delete_artifacts(self._client, run, names & {file.path for file in files})


def _write_results(snapshot: Snapshot, folder: Path, stepped: Callable[[], None]) -> None:
    tables = {
        "runs": snapshot.results(),
        "configurations": snapshot.named(snapshot.configurations).reset_index(),
    }
    if snapshot.curves:
        tables["curves"] = curves_frame(snapshot)
    for finding in findings_of(snapshot):
        tables |= finding.tables()
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8") as file:
            write_csv(table, file)
        stepped()
    for form in FORMATS.values():
        exported = export_for(snapshot, form, None, NO_PICKING)
        with suppress(InputError):  # not every solver has an options file
            (folder / form.file).write_text(form.write(exported), encoding="utf-8")
    if snapshot.ablation:
        document = ablation.document(snapshot, snapshot.ablation)
        (folder / ABLATION_FILE).write_text(_json(document), encoding="utf-8")


def _add_report(snapshot: Snapshot, folder: Path) -> None:
    """Puts the report into a folder: a copy if the study has a current one, and else a new one."""
    if not is_current(snapshot):
        report.page.write_report(snapshot, folder)
        return
    (folder / PLOTS).mkdir()
    for name in (PAGE, *PLOT_FILES):
        if (snapshot.folder / name).is_file():
            shutil.copyfile(snapshot.folder / name, folder / name)


def _json(document: object) -> str:
    return json.dumps(document, indent=2)
