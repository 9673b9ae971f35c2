"""Small screens that ask the operator something. The emergency stop works through all of them."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Footer, Input, OptionList, Static

_EVERYWHERE = """\
d          The verdict and the diagnosis
1 to 5     Curve, trends, steadiness, events, control
t          The next trend
Tab ↑ ↓    Scroll a panel

● good   ▲ kept, with a warning   ✕ a gap
± is one standard uncertainty."""

HELP = f"""\
F12 or x   Emergency stop; F12 works on every screen
a          Acknowledge a trip, once its cause is gone
s          Set an output or a set point: pump=on, t_in=50
n, m       Write a note; put a mark on the timeline
p, k, c    In a test: pause or go on; skip a stage; confirm a request
f          Switch a simulated fault on or off
q          Quit: stop the run, or leave it running
{_EVERYWHERE}"""

REPLAY_HELP = f"""\
Space + -  Pause; faster; slower
. ,        One scan on; one back
← →        Seek; Home and End go to the ends
g, j       Go to a time; jump to an event or a test point
b, q       Choose another run; quit
{_EVERYWHERE}"""


class Dialog(ModalScreen[str | None]):
    """Shows `text`, and asks for one of `choices` or, with `asks_text`, a line. Escape gives None."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f12", "app.emergency_stop", "STOP"),
        Binding("escape", "dismiss", "Close"),
    ]
    AUTO_FOCUS = "Input, OptionList"

    def __init__(self, title: str, text: str, choices: Sequence[str] = (), asks_text: bool = False) -> None:
        super().__init__()
        self._heading, self._text, self._choices, self._asks_text = title, text, choices, asks_text

    def compose(self) -> ComposeResult:
        with Vertical() as box:
            box.border_title = Text(self._heading)
            yield Static(Text(self._text))
            if self._choices:
                yield OptionList(*map(Text, self._choices), compact=True)
            if self._asks_text:
                yield Input(compact=True, max_length=2000)
        yield Footer(compact=True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(self._choices[event.option_index])

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.dismiss(event.value)
