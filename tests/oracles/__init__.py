"""The kernel's work, done again in Python. Tests hold the two to the same bytes, so change them together."""

from contextlib import contextmanager
from unittest.mock import patch

from pixelspan.core import pipeline, plan
from tests.oracles.ingest import PlainArtnetInput, PlainDdpInput, PlainSacnInput
from tests.oracles.render import PlainBlender, PlainRenderer


@contextmanager
def plain_pipelines():
    """Pipelines that are made meanwhile use the oracles in place of the kernel."""
    with (
        patch.multiple(pipeline, SacnInput=PlainSacnInput, ArtnetInput=PlainArtnetInput, DdpInput=PlainDdpInput),
        patch.multiple(plan, Renderer=PlainRenderer, Blender=PlainBlender),
    ):
        yield
