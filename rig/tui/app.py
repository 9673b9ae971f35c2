"""The screen: its layout, keys and redrawing."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical, VerticalScroll
from textual.filter import LineFilter
from textual.screen import Screen
from textual.widgets import Footer, Static

from rig import notation
from rig.analysis.instant import assumption
from rig.bench.bench import FAULTS
from rig.configuration.units import symbol
from rig.control.controller import parse_setting
from rig.engine.remote import RunningRig
from rig.errors import RigError
from rig.playback import Playback
from rig.store.database import Database, StoreError
from rig.stored_run import StoredRun
from rig.tui import panels
from rig.tui.dialogs import HELP, Dialog
from rig.tui.palette import BAD, GOOD, MEASURED, QUIET, THEME
from rig.tui.plots import CurvePlot, StyleEverySegment, TrendPlot
from rig.tui.sources import Live, Replay, Source

ROOMY = (152, 38)
_LOWER_PANELS = ("curve", "trends", "steadiness", "events", "control")
_STOP, _DETACH = "Stop: make the rig safe and end the run", "Detach: leave it running; `rig watch` returns"
_SECONDS_TO_LINGER = 3.0
_STYLE_EVERY_SEGMENT = StyleEverySegment()


class Panel(VerticalScroll):
    def __init__(self, id: str, title: str) -> None:
        super().__init__(Static(), id=id, classes="panel")
        self.border_title = title

    def show(self, content: RenderableType, subtitle: Text | None = None) -> None:
        self.query_one(Static).update(content)
        self.border_subtitle = subtitle


class RigApp(App[bool]):
    """Exits with True if the operator wants the run stopped."""

    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f12", "emergency_stop", "STOP", priority=True),
        Binding("x", "emergency_stop", "STOP", show=False),
        Binding("1", "choose('curve')", "Panel", key_display="1-5"),
        *(
            Binding(str(key), f"choose('{name}')", show=False)
            for key, name in enumerate(_LOWER_PANELS[1:], 2)
        ),
        Binding("a", "acknowledge", "Ack"),
        Binding("s", "set", "Set"),
        Binding("n", "note", "Note"),
        Binding("m", "mark", show=False),
        Binding("f", "fault", "Fault"),
        Binding("t", "next_trend", "Trend"),
        Binding("space", "pause", "Pause", key_display="␣"),
        Binding("plus", "speed(2)", "Faster"),
        Binding("minus", "speed(0.5)", "Slower"),
        Binding("question_mark", "help", "Help"),
        Binding("q,ctrl+c", "quit", "Quit"),
    ]

    def __init__(self, source: Source, closes_after: float | None = None) -> None:
        super().__init__()
        self._closes_after = closes_after
        self._source = source
        self._chosen = "curve"
        self._trend = 0
        self._read_trouble: str | None = None
        units = source.playback.stored.units
        self._trends = {unit: [name for name in units if units[name] == unit] for unit in units.values()}

    @property
    def roomy(self) -> bool:
        return self.size.width >= ROOMY[0] and self.size.height >= ROOMY[1]

    @property
    def _main(self) -> Screen[object]:
        """It keeps being drawn behind a dialog."""
        return self.screen_stack[0]

    def compose(self) -> ComposeResult:
        yield Static(id="header")
        yield Static(id="alarm")
        with Container(id="panels"):
            yield Panel("readings", "Readings")
            yield Panel("comparison", "Measured and model, on the gross area")
            yield Panel("steadiness", "Steadiness")
            yield CurvePlot("curve")
            yield Vertical(TrendPlot("first-trend"), TrendPlot("other-trend"), id="trends")
            yield Panel("events", "Events")
            yield Panel("control", "Control and buses")
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self.register_theme(THEME)
        self.theme = THEME.name
        self._timer = self.set_interval(1, self.tick)
        self.call_after_refresh(self.tick)
        if self._closes_after:
            self.set_timer(self._closes_after, self.exit)

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [_STYLE_EVERY_SEGMENT, *super().get_line_filters()]

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw)
        self.refresh_bindings()

    def tick(self) -> None:
        try:
            self._source.advance()
            self._read_trouble = None
        except StoreError as error:
            self._read_trouble = str(error)
        self._draw()
        if self._source.ended:
            self._timer.stop()
            if isinstance(self._source, Live) or math.isfinite(self._source.playback.end):
                self.set_timer(_SECONDS_TO_LINGER, self.exit)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("emergency_stop", "acknowledge", "set", "note", "mark", "fault"):
            simulated = self._source.playback.stored.run.origin == "simulated"
            return isinstance(self._source, Live) and (action != "fault" or simulated)
        if action in ("pause", "speed"):
            return isinstance(self._source, Replay)
        if action == "next_trend":
            return self.roomy or self._chosen == "trends"
        return not (action == "choose" and self.roomy)

    def action_choose(self, panel: str) -> None:
        self._chosen = panel
        self.refresh_bindings()
        self._draw()

    def action_next_trend(self) -> None:
        self._trend += 1
        self._draw()

    def action_pause(self) -> None:
        if isinstance(self._source, Replay):
            self._source.paused = not self._source.paused
            self._draw()

    def action_speed(self, factor: float) -> None:
        if isinstance(self._source, Replay):
            self._source.speed *= factor
            self._draw()

    def action_emergency_stop(self) -> None:
        self._command("trip")

    def action_acknowledge(self) -> None:
        self._command("acknowledge")

    def action_mark(self) -> None:
        self._command("note", text="")

    def action_note(self) -> None:
        dialog = Dialog("Note", "It is stored with the run, at this moment.", asks_text=True)
        self.push_screen(dialog, lambda text: self._command("note", text=text) if text else None)

    def action_set(self) -> None:
        def apply(text: str | None) -> None:
            try:
                if text:
                    name, value = parse_setting(text)
                    self._command("set", name=name, value=value)
            except RigError as error:
                self.notify(str(error), severity="error", markup=False)

        rig = self._source.playback.stored.rig
        names = ", ".join([*rig.loops, *rig.outputs]) or "this rig has no outputs"
        self.push_screen(Dialog("Set", f"NAME=VALUE, for: {names}", asks_text=True), apply)

    def action_fault(self) -> None:
        dialog = Dialog("Simulated fault", "Choose one to switch it on, or off again.", FAULTS)
        self.push_screen(dialog, lambda name: self._command("fault", name=name) if name else None)

    def action_help(self) -> None:
        self.push_screen(Dialog("Keys", HELP))

    async def action_quit(self) -> None:
        def decide(choice: str | None) -> None:
            if choice:
                self.exit(choice == _STOP)

        if isinstance(self._source, Live) and not self._source.ended:
            self.push_screen(Dialog("Quit", "The rig is still running.", (_STOP, _DETACH)), decide)
        else:
            self.exit()

    def _command(self, action: str, **arguments: object) -> None:
        assert isinstance(self._source, Live)
        try:
            self._source.engine.ask(action, **arguments)
        except RigError as error:
            self.notify(str(error), severity="error", markup=False)
        self.tick()

    def _draw(self) -> None:
        playback, roomy = self._source.playback, self.roomy
        analysis, instant, steady = playback.analysis(), playback.monitor.instant(), playback.monitor.steady
        self._main.query_one("#panels").set_class(roomy, "roomy")
        for name in _LOWER_PANELS:
            self._main.query_one(f"#{name}").set_class(name == self._chosen, "chosen")
        self._main.query_one("#header", Static).update(self._header())
        alarm, banner = self._source.alarm or self._read_trouble, self._main.query_one("#alarm", Static)
        banner.display = bool(alarm)
        banner.update(Text(alarm or ""))

        verdict = panels.steadiness_verdict(steady)
        rig = playback.stored.rig
        basis = (
            assumption(rig) if rig.collector.gross_tau_alpha else "F_R and U_L apart need collector.tau_alpha"
        )
        short_verdict = Text(
            verdict.plain.replace(", next point in", ",").replace("not steady: ", ""), verdict.style
        )
        self._panel("readings").show(panels.readings(playback, roomy), None if roomy else short_verdict)
        self._panel("comparison").show(panels.comparison(instant, analysis, roomy), Text(basis))
        self._panel("steadiness").show(panels.steadiness(steady), verdict)
        self._panel("control").show(
            panels.control(self._source.status if isinstance(self._source, Live) else {})
        )
        self._panel("events").show(panels.events(playback))
        if roomy or self._chosen == "curve":
            self._main.query_one(CurvePlot).show(analysis, instant)
        if roomy or self._chosen == "trends":
            first, *others = self._trends
            turn = (others or [first]) if roomy else [first, *others]
            units = [first, turn[self._trend % len(turn)]][0 if roomy else 1 :]
            for plot, unit in zip(self._main.query(TrendPlot), units, strict=False):
                plot.show(playback, self._trends[unit], symbol(unit))

    def _panel(self, name: str) -> Panel:
        return self._main.query_one(f"#{name}", Panel)

    def _header(self) -> RenderableType:
        source, playback = self._source, self._source.playback
        run = playback.stored.run
        name = notation.plain(playback.stored.rig.collector.name)
        title = Text.assemble(
            ("solar-rig  ", f"bold {MEASURED}"), (name, "bold"), no_wrap=True, overflow="ellipsis"
        )
        clock = notation.duration(playback.elapsed)
        if source.duration:
            clock += f" / {notation.duration(source.duration)}"
        if self.roomy and playback.recent:
            clock = (
                f"{notation.local_time(float(playback.recent.time[-1]), '%Y-%m-%d %H:%M:%S %Z')}   {clock}"
            )
        origin = f"run {run.id}" + ("" if run.origin == "hardware" else f", {run.origin}")
        table = Table.grid(expand=True, padding=(0, 1))
        table.add_column(ratio=1)
        table.add_column(no_wrap=True)
        table.add_row(
            title,
            Text.assemble(
                (origin, QUIET), f"  {clock}  ", (source.state, f"bold {BAD if source.alarm else GOOD}")
            ),
        )
        return table


def watch_engine(engine: RunningRig, duration: float | None = None) -> bool:
    """Shows a running rig, and says whether the operator wants it stopped."""
    with Database(Path(engine.database)) as database:
        app = RigApp(Live(Playback(StoredRun(database, engine.run)), engine), duration)
        stop = app.run()
    if app.return_code:
        raise RigError("The TUI failed, but not the run. `rig watch` returns to it, and `rig stop` ends it.")
    return bool(stop)


def watch_replay(playback: Playback, speed: float) -> None:
    RigApp(Replay(playback, speed)).run()
