"""What every fixed-point core shares: two streams, one beat in flight, and state for each channel."""

from collections.abc import Mapping

from amaranth.hdl import Cat, Module, Mux, ShapeLike, Signal, Value, ValueLike
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import MAX_CHANNELS
from ..beats import CHANNEL
from .arithmetic import require
from .properties import stream_rules

Fields = Mapping[str, ShapeLike]


class Block(wiring.Component):
    """Takes a beat from `inputs`, offers its result on `outputs`, and takes the next beat once that has gone.

    A result is first valid `latency` cycles after the cycle in which its beat was taken, and its payload stays
    until the next beat is taken. Both payloads begin with `channel`, which must be below `channels`. `settings`
    must not change while a beat is in flight.
    """

    latency: int

    def __init__(self, channels: int, inputs: Fields, outputs: Fields, settings: Fields | None = None) -> None:
        require("channels", channels, 1, MAX_CHANNELS)
        self.channels = channels
        ports = {
            "inputs": In(stream.Signature(data.StructLayout({"channel": CHANNEL, **inputs}))),
            "outputs": Out(stream.Signature(data.StructLayout({"channel": CHANNEL, **outputs}))),
        }
        if settings:
            ports["settings"] = In(data.StructLayout(dict(settings)))
        super().__init__(ports)


class Beat:
    """The beat in flight in a core, and its timing. It is taken in cycle 0; `payload` holds it from cycle 1.

    Its methods add registers to the module, so they refuse a call from within an `If`, `Case` or `State`.
    """

    def __init__(
        self, m: Module, inputs: stream.Interface, outputs: stream.Interface, channels: int, latency: int
    ) -> None:
        self.activity: list[Value] = []  # what must be low while the core is idle
        stream_rules(m, inputs, outputs, latency, self.activity)
        self._m, self._outputs, self.channels, self._latency = m, outputs, channels, latency
        self._finished = False
        self.payload = Signal.like(inputs.payload, name="beat", reset_less=True)
        self.taken, self.last = Signal(name="taken"), Signal(name="last")
        self._cycles = [self.taken]
        busy = Signal(name="busy")
        m.d.comb += [inputs.ready.eq(~busy), self.taken.eq(inputs.valid & ~busy)]
        m.d.comb += outputs.payload.channel.eq(self.payload.channel)
        with m.If(self.taken):
            m.d.sync += [self.payload.eq(inputs.payload), busy.eq(1)]
        with m.If(self.last):
            m.d.sync += outputs.valid.eq(1)
        with m.If(outputs.valid & outputs.ready):
            m.d.sync += [outputs.valid.eq(0), busy.eq(0)]

        bits = (channels - 1).bit_length()
        self.arriving_channel, self.channel = inputs.payload.channel[:bits], self.payload.channel[:bits]
        self._known: Signal | None = None
        self.other_channel = Signal(name="other_channel")  # of two, the beat being taken is not for the last one's
        if channels == 2:
            latest = Signal(name="latest_channel")
            m.d.comb += self.other_channel.eq(self.taken & (self.arriving_channel != latest))
            m.d.sync += latest.eq(latest ^ self.other_channel)

    @classmethod
    def of(cls, m: Module, core: Block) -> "Beat":
        return cls(m, core.inputs, core.outputs, core.channels, core.latency)

    def cycle(self, number: int) -> Signal:
        """High in that cycle of each beat, which must come before the result: a later one could be the next beat's."""
        require("the cycle", number, 0, self._latency - 1)
        _unconditional(self._m, "cycle")
        while len(self._cycles) <= number:
            self._cycles.append(self.after(self._cycles[-1], f"cycle_{len(self._cycles)}"))
        return self._cycles[number]

    def after(self, pulse: Value, name: str) -> Signal:
        """A control signal, one cycle later."""
        _unconditional(self._m, "after")
        register = Signal(name=name)
        self._m.d.sync += register.eq(pulse)
        self.activity.append(register)
        return register

    def finish(self, when: Value, **results: ValueLike) -> None:
        """In the cycle marked by `when`, register the results and store the channel's state. Call this once."""
        _unconditional(self._m, "finish")
        if self._finished:
            raise ValueError("finish() was called twice, and the second would override the first")
        self._finished = True
        self._m.d.comb += self.last.eq(when)
        with self._m.If(self.last):
            self._m.d.sync += [self._outputs.payload[name].eq(value) for name, value in results.items()]

    def state(self, shape: ShapeLike, name: str) -> "State":
        _unconditional(self._m, "state")
        if self.channels > 2 and self._known is None:
            self._known = self._marks()
        return State(self._m, self, shape, name, self._known)

    def history(self, newest: Value, depth: int, name: str) -> list[Value]:
        """Item k is what `newest` was k beats ago on this channel."""
        values = [newest]
        for k in range(1, depth + 1):
            earlier = self.state(newest.shape(), f"{name}_{k}")
            earlier.store(values[-1])
            values.append(earlier.value)
        return values

    def earlier(self, newest: Value, wide: Value, name: str) -> Value:
        """What `newest` was on this channel a beat ago or, if `wide`, two. It is ready in cycle 1."""
        recent, earlier = self.state(newest.shape(), f"{name}_recent"), self.state(newest.shape(), f"{name}_earlier")
        recent.store(newest)
        if self.channels > 1:
            earlier.store(Mux(wide, recent.value, newest))
        else:  # registers need no multiplexer: it is enough to copy before or after `recent` changes
            with self._m.If(Mux(wide, self.last, self._outputs.valid)):
                self._m.d.sync += earlier.value.eq(recent.value)
        return earlier.value

    def _marks(self) -> Signal:
        """Whether the arriving channel has had a beat yet. A RAM has no reset, but these marks do."""
        marks, marked = Signal(1 << len(self.channel), name="known_channels"), Signal(name="known")
        self._m.d.sync += marks.eq(marks | Cat(self.last & (self.channel == k) for k in range(len(marks))))
        self._m.d.comb += marked.eq(marks.bit_select(self.arriving_channel, 1))
        return marked


class State:
    """A variable of each channel, zero after reset. `value` is good from cycle 1 to the beat's last cycle."""

    def __init__(self, m: Module, beat: Beat, shape: ShapeLike, name: str, known: Signal | None) -> None:
        self._m, self._beat, self._name, self._known = m, beat, name, known
        self.value = Signal(shape, name=name, reset_less=known is not None)
        self._stored = False

    def store(self, value: ValueLike, only_if: Value | None = None) -> None:
        """Keep `value`, as it is in the beat's last cycle, for the channel's next beat. Call this once.

        If `only_if` is low in a channel's first beat, its value is arbitrary until it has been stored.
        """
        m, beat, known = self._m, self._beat, self._known
        _unconditional(m, "store")
        if self._stored:
            raise ValueError(f"store() was called twice for {self._name}")
        self._stored = True
        enable = beat.last if only_if is None else beat.last & only_if
        if known is None:
            with m.If(enable):
                m.d.sync += self.value.eq(value)
            if beat.channels == 2:  # two registers that change places are a third smaller than a RAM of flip-flops
                parked = Signal.like(self.value, name=f"{self._name}_parked")
                with m.If(beat.other_channel):
                    m.d.sync += [self.value.eq(parked), parked.eq(self.value)]
            return
        ram = m.submodules[f"{self._name}_ram"] = memory.Memory(
            shape=self.value.shape(), depth=1 << len(beat.channel), init=[]
        )
        read, write = ram.read_port(domain="comb"), ram.write_port()
        m.d.comb += [write.addr.eq(beat.channel), write.data.eq(value), write.en.eq(enable)]
        m.d.comb += read.addr.eq(beat.arriving_channel)
        with m.If(beat.taken):
            m.d.sync += self.value.eq(Mux(known, read.data, 0))


def _unconditional(m: Module, method: str) -> None:
    if m.domain._depth:  # Amaranth has no public way to ask
        raise ValueError(f"{method}() was called under a condition, which would stop the registers that it adds")


def call(m: Module, core: Block, when: Value, beat: Beat, **operands: ValueLike) -> None:
    """Hand a beat to an inner core that is known to be idle. Its result is dropped from the stream, but stays."""
    beat.activity.append(~core.inputs.ready)
    m.d.comb += [core.inputs.valid.eq(when), core.outputs.ready.eq(1)]
    m.d.comb += core.inputs.payload.channel.eq(beat.payload.channel)
    m.d.comb += [core.inputs.payload[name].eq(value) for name, value in operands.items()]
