"""The steps that irace's and SMAC's lists of instances share on their way into a study."""

import glob
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Any, TypeVar

ListedT = TypeVar("ListedT")


def study_entry(name: str, arguments: Sequence[str] = ()) -> str | dict[str, Any]:
    """Writes an instance as an entry of a study's list `train` or `test`.

    Args:
        name: the instance's path, or any text. It is never taken for a pattern of files.
        arguments: the words that follow the instance in the command.
    """
    if arguments:
        return {"instance": name, "arguments": list(arguments)}
    if glob.has_magic(name):
        return {"instance": name}
    return name


def unseen_in_training(
    test: Collection[ListedT],
    train: Collection[ListedT],
    file_name: Callable[[ListedT], str],
    identity: Callable[[ListedT], Hashable],
) -> list[ListedT]:
    """Gives the test instances that are not also training instances.

    To a study, a copy of a file under the same name is the same instance.

    Args:
        test: the test instances.
        train: the training instances.
        file_name: gives an instance's name without its folder.
        identity: gives equal values for the same instance. It may read files, so it is called only
            for instances whose file name stands in both lists.
    """
    shared_names = set(map(file_name, test)) & set(map(file_name, train))
    seen = {identity(instance) for instance in train if file_name(instance) in shared_names}
    return [
        instance
        for instance in test
        if file_name(instance) not in shared_names or identity(instance) not in seen
    ]
