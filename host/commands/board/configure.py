"""`ctsat board configure`: new settings, applied whole or not at all."""

import argparse

from ....spec.errors import Refusal
from ....spec.link.setup import usual_setup
from ...board import device, flags, summary
from ...board.flash import Flash
from ...terminal import say, table
from .connection import add_port_flag, connected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_flag(parser)
    parser.add_argument("--defaults", action="store_true", help="start from the usual settings, not the board's own")
    flash = parser.add_mutually_exclusive_group().add_argument
    flash("--save", action="store_true", help="also store the settings in the board's flash, to outlast the power")
    flash("--forget", action="store_true", help="also drop those in the flash: it will start with the built-in ones")
    flags.add_setup_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    with connected(arguments) as (link, state):
        board = state.capabilities
        setup = flags.changed_setup(usual_setup(board) if arguments.defaults else state.setup, arguments)
        image = setup.image(board)
        if arguments.save:
            if setup.source == "host":
                raise Refusal("a broken replay left the board deaf to its ADC; name one with --adc before saving")
            with tqdm(total=1, bar_format="saving {bar}", leave=False, disable=None) as bar:
                Flash(link, state).save(image, lambda share: bar.update(share - bar.n))
        else:
            if arguments.forget:
                Flash(link, state).forget()
            device.apply(link, image)
    lasting = "and saved in the board's flash" if arguments.save else "until the board is next powered up"
    say(table([*summary.describe_setup(setup, board), ["applied", lasting]], "<<"))
