"""The reference and the targets of a run. Their modules load only where a flag asks for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TypeAlias

from quac_cli.model.options import Options
from quac_cli.pipeline.scene import Scene

if TYPE_CHECKING:
    from quac_cli.pipeline.anchors.reference import Reference
    from quac_cli.pipeline.anchors.targets import Targets

    OpenAnchor: TypeAlias = Reference | Targets


@contextmanager
def open_anchors(scenes: Sequence[Scene], options: Options) -> Iterator[list[OpenAnchor]]:
    """Before the survey, so that a wrong file is refused at once. Targets come last: they have the last word."""
    with ExitStack() as stack:
        anchors: list[OpenAnchor] = []
        if options.reference:
            from quac_cli.pipeline.anchors.reference import open_reference

            anchors.append(stack.enter_context(open_reference(scenes, options)))
        if options.targets:
            from quac_cli.pipeline.anchors.targets import open_targets

            anchors.append(open_targets(scenes, options))
        yield anchors
