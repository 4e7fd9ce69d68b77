"""Finds or makes a study's experiment, and gives it the study's views."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Experiment
from mlflow.exceptions import MlflowException

from tuning.tracking import internals
from tuning.tracking.internals import RANKING, StudyPages, View
from tuning.tracking.keys import DESCRIPTION
from tuning.tracking.store import RECORD

MOST_NUMBERS = 1000  # that are tried after a name that is taken


class StudyExperiment:
    """The experiment that holds a study. It is found by a tag, so that a user may rename it.

    An experiment that the user names may hold other runs too. There the tag and the views have
    the record's id in their keys, and the views show only this study.

    Args:
        client: that of the store.
        record: the id of the study's record.
        study: the study's name.
        wanted: the name that the user has given, or "".
        artifacts: the folder for the store's files, or "" where a server keeps them.
    """

    def __init__(
        self, client: MlflowClient, record: str, study: str, wanted: str, artifacts: str
    ) -> None:
        self._client = client
        self._record = record
        self._study = study
        self._guest_tag = f"{RECORD}.{record}"  # its value is the name that the user gave
        self._location = Path(artifacts, record).as_uri() if artifacts else None
        experiment = self._found(wanted)
        if experiment is None:
            experiment = self._named(wanted) if wanted else self._numbered()
        self.id = str(experiment.experiment_id)
        self._tags = dict(experiment.tags)
        self._is_shared = self._tags.get(RECORD) != record

    def pages(self, parent: str) -> StudyPages:
        """Gives the study's pages in the UI. `parent` is the id of its parent run."""
        return internals.routes(self.id, parent, self._view_key(RANKING))

    def save_views(self, views: Mapping[str, View]) -> None:
        """Saves those of the views that it lacks. One that a user has changed stays."""
        for name, view in views.items():
            title = name
            if self._is_shared:
                title = f"{self._study}: {name}"
                view = view.narrowed(f"tags.`{RECORD}` = '{self._record}'")
            tag = internals.VIEW_TAG + self._view_key(name)
            if not internals.is_listed_view(self._tags.get(tag, "")):
                self._set_tag(tag, internals.saved_view(title, view))

    def link_to(self, parent: str) -> None:
        """Describes the experiment with links, unless a user has described it.

        The parent run has no rank, so it comes last in the ranking and is hard to find.
        """
        pages = self.pages(parent)
        links = f"[The report, plots and exports]({pages.files}) · [The ranking]({pages.ranking})"
        if not self._is_shared and self._tags.get(DESCRIPTION, links) == links:
            self._set_tag(DESCRIPTION, f"[The progress and the verdict]({pages.parent}) · {links}")

    def _view_key(self, name: str) -> str:
        return f"{name}-{self._record}" if self._is_shared else name

    def _set_tag(self, key: str, value: str) -> None:
        self._client.set_experiment_tag(self.id, key, value)
        self._tags[key] = value

    def _found(self, wanted: str) -> Experiment | None:
        """Gives an experiment that has the study already, and that we may write to."""
        for tag in (RECORD, self._guest_tag):
            for experiment in self._tagged(tag):
                is_wanted = wanted in ("", experiment.name, experiment.tags.get(self._guest_tag))
                if is_wanted and self._may_write(experiment, tag):
                    return experiment
        return None

    def _tagged(self, tag: str) -> Iterator[Experiment]:
        condition = f"= '{self._record}'" if tag == RECORD else "LIKE '%'"
        yield from self._client.search_experiments(filter_string=f"tags.`{tag}` {condition}")

    def _may_write(self, experiment: Experiment, tag: str) -> bool:
        """Tries it. On a server with logins, a colleague may have sent the same study."""
        try:
            self._client.set_experiment_tag(experiment.experiment_id, tag, experiment.tags[tag])
        except MlflowException as error:
            if error.error_code != "PERMISSION_DENIED":
                raise
            return False
        return True

    def _named(self, name: str) -> Experiment:
        """Gives the experiment of the user's name, which is made if there is none."""
        experiment = self._created(name, {self._guest_tag: name})
        if experiment:
            return experiment
        try:
            experiment = self._client.get_experiment_by_name(name)
            if experiment is None or experiment.lifecycle_stage != "active":
                raise _unusable(name, "it has been deleted, or is someone else's")
            self._client.set_experiment_tag(experiment.experiment_id, self._guest_tag, name)
        except MlflowException as error:
            if error.error_code != "PERMISSION_DENIED":
                raise
            raise _unusable(name, "it is someone else's") from None
        return experiment

    def _numbered(self) -> Experiment:
        """Makes an experiment of the study's name, with a number if that is taken.

        It does not look for a free name first: on a server with logins, others' are hidden.
        """
        numbered = (f"{self._study} ({number})" for number in range(2, MOST_NUMBERS))
        for name in itertools.chain([self._study], numbered):
            if experiment := self._created(name, {RECORD: self._record}):
                return experiment
        raise _unusable(self._study, "that name is taken, also with a number")

    def _created(self, name: str, tags: dict[str, str]) -> Experiment | None:
        """Makes an experiment, unless its name is taken."""
        try:
            made = self._client.create_experiment(name, self._location, internals.KIND | tags)
        except MlflowException as error:
            if error.error_code == "RESOURCE_ALREADY_EXISTS":
                return None
            if error.error_code in ("INVALID_PARAMETER_VALUE", "RESOURCE_DOES_NOT_EXIST"):
                raise _unusable(name, error.message[:200]) from None
            raise
        return self._client.get_experiment(made)


def _unusable(name: str, cause: str) -> RuntimeError:
    return RuntimeError(
        f"the experiment {name!r} cannot be used: {cause.rstrip('.')}. Name another with "
        "--experiment"
    )
