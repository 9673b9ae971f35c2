"""The screen: its layout, keys and redrawing."""

import math
from typing import ClassVar

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical, VerticalScroll
from textual.widgets import Footer, Static

from rig import notation
from rig.analysis.instant import assumption
from rig.configuration.units import symbol
from rig.engine.process import EngineProcess
from rig.engine.session import Order
from rig.playback import Playback
from rig.store.database import Database, StoreError
from rig.stored_run import StoredRun
from rig.tui import panels
from rig.tui.palette import GOOD, MEASURED, QUIET, THEME
from rig.tui.plots import CurvePlot, TrendPlot
from rig.tui.sources import Live, Replay, Source

ROOMY = (152, 38)
_LOWER_PANELS = ("curve", "trends", "steadiness", "events")
_SECONDS_TO_CONFIRM = 3.0
_SECONDS_TO_LINGER = 3.0


class Panel(VerticalScroll):
    def __init__(self, id: str, title: str) -> None:
        super().__init__(Static(), id=id, classes="panel")
        self.border_title = title

    def show(self, content: RenderableType, subtitle: Text | None = None) -> None:
        self.query_one(Static).update(content)
        self.border_subtitle = subtitle


class RigApp(App[None]):
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(str(key), f"choose('{name}')", name.title()) for key, name in enumerate(_LOWER_PANELS, 1)),
        Binding("t", "next_trend", "Next trend"),
        Binding("space", "pause", "Pause", key_display="␣"),
        Binding("plus", "speed(2)", "Faster"),
        Binding("minus", "speed(0.5)", "Slower"),
        Binding("q,ctrl+c", "quit", "Quit"),
    ]

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source
        self._chosen = "curve"
        self._trend = 0
        self._quit_armed = False
        self._read_trouble: str | None = None
        units = source.playback.stored.units
        self._trends = {unit: [name for name in units if units[name] == unit] for unit in units.values()}

    @property
    def roomy(self) -> bool:
        return self.size.width >= ROOMY[0] and self.size.height >= ROOMY[1]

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
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self.register_theme(THEME)
        self.theme = THEME.name
        self._timer = self.set_interval(1, self.tick)
        self.call_after_refresh(self.tick)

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

    async def action_quit(self) -> None:
        """One stray key must not end a day's measurement."""
        measuring = isinstance(self._source, Live) and self._source.playback.stored.run.origin == "hardware"
        if self._quit_armed or self._source.ended or not measuring:
            self.exit()
            return
        self._quit_armed = True
        self.notify("Press q again to end the run.", severity="warning", timeout=_SECONDS_TO_CONFIRM)
        self.set_timer(_SECONDS_TO_CONFIRM, lambda: setattr(self, "_quit_armed", False))

    def _draw(self) -> None:
        playback, roomy = self._source.playback, self.roomy
        analysis, instant, steady = playback.analysis(), playback.monitor.instant(), playback.monitor.steady
        self.query_one("#panels").set_class(roomy, "roomy")
        for name in _LOWER_PANELS:
            self.query_one(f"#{name}").set_class(name == self._chosen, "chosen")
        self.query_one("#header", Static).update(self._header())
        alarm, banner = self._source.alarm or self._read_trouble, self.query_one("#alarm", Static)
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
        self._panel("events").show(panels.events(playback))
        if roomy or self._chosen == "curve":
            self.query_one(CurvePlot).show(analysis, instant)
        if playback.recent and (roomy or self._chosen == "trends"):
            first, *others = self._trends
            turn = (others or [first]) if roomy else [first, *others]
            units = [first, turn[self._trend % len(turn)]][0 if roomy else 1 :]
            for plot, unit in zip(self.query(TrendPlot), units, strict=False):
                plot.show(playback.recent, self._trends[unit], symbol(unit), playback.monitor.longest_step)

    def _panel(self, name: str) -> Panel:
        return self.query_one(f"#{name}", Panel)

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
        table.add_row(title, Text.assemble((origin, QUIET), f"  {clock}  ", (source.state, f"bold {GOOD}")))
        return table


def watch_new_run(order: Order) -> int:
    """Starts the engine, shows its run until either ends, and returns the run's id."""
    engine = EngineProcess(order)
    try:
        with Database(order.database_path) as database:
            RigApp(Live(Playback(StoredRun(database, engine.run_id)), engine)).run()
    finally:
        engine.stop()
    return engine.run_id


def watch_replay(playback: Playback, speed: float) -> None:
    RigApp(Replay(playback, speed)).run()
