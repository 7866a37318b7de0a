"""The ``maxsum wireless`` commands."""

import click

from .channels import channels_command
from .schedule import schedule_command
from .study import study_command, template_command


@click.group(commands=[schedule_command, channels_command, study_command, template_command])
def wireless() -> None:
    """Schedule radio links and cells, and run studies."""
