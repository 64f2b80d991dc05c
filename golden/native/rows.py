"""The loop around a translated program, in LLVM's language: rows of samples, and the processor's rounding mode."""

from ...firmware.isa import INPUTS, OUTPUTS, PHASES

_MEMBERS = PHASES + 1
_FLUSH_TO_ZERO = 0x9F80  # MXCSR: that, rounding to nearest, and no traps
ATTRIBUTES = 'noinline nounwind "min-legal-vector-width"="512" "probe-stack"="inline-asm"'


def rows_function(lanes: int) -> str:
    """The function that Python calls. It turns each lane's own rows of ports into vectors, and back."""
    vector = f"<{lanes} x i32>"

    def copy(ports: str, count: int, inward: bool) -> str:
        """A loop over one row's ports, entered from the block `before_PORTS`."""
        lines = [
            f"%{ports}_count = mul i32 %members, {count}",
            f"%{ports}_wide = zext i32 %{ports}_count to i64",
            f"%{ports}_first = mul i64 %row, %{ports}_wide",
            f"br label %{ports}_loop",
            f"{ports}_loop:",
            f"%{ports}_port = phi i64 [0, %before_{ports}], [%{ports}_next, %{ports}_loop]",
            f"%{ports}_at = add i64 %{ports}_first, %{ports}_port",
        ]
        for lane in range(lanes):
            name = f"%{ports}{lane}"
            source, target = (f"{name}_own", f"{name}_vector")[:: 1 if inward else -1]
            lines += [
                f"{name}_pointer = getelementptr ptr, ptr %{ports}_of_lanes, i32 {lane}",
                f"{name}_rows = load ptr, ptr {name}_pointer",
                f"{name}_own = getelementptr i32, ptr {name}_rows, i64 %{ports}_at",
                f"{name}_vector = getelementptr [{lanes} x i32], ptr %{ports}, i64 %{ports}_port, i32 {lane}",
                f"{name} = load i32, ptr {source}",
                f"store i32 {name}, ptr {target}",
            ]
        if not inward:  # an output that the next run does not write is zero
            lines += [f"%written = getelementptr {vector}, ptr %outputs, i64 %outputs_port"]
            lines += [f"store {vector} zeroinitializer, ptr %written"]
        lines += [
            f"%{ports}_next = add i64 %{ports}_port, 1",
            f"%{ports}_more = icmp ult i64 %{ports}_next, %{ports}_wide",
            f"br i1 %{ports}_more, label %{ports}_loop, label %after_{ports}",
            f"after_{ports}:",
        ]
        return "\n".join(lines)

    cleared = (
        f"%clear{port} = getelementptr {vector}, ptr %outputs, i32 {port}\n"
        f"store {vector} zeroinitializer, ptr %clear{port}"
        for port in range(_MEMBERS * OUTPUTS)
    )
    newline = "\n"
    return f"""
declare void @llvm.x86.sse.stmxcsr(ptr)
declare void @llvm.x86.sse.ldmxcsr(ptr)
declare {vector} @llvm.umax.v{lanes}i32({vector}, {vector})

define void @run(ptr %memory, ptr %inputs_of_lanes, ptr %outputs_of_lanes, ptr %most_cycles,
                 i64 %rows, i32 %phases, i32 %members) {ATTRIBUTES} {{
start:
%inputs = alloca [{_MEMBERS * INPUTS} x {vector}]
%outputs = alloca [{_MEMBERS * OUTPUTS} x {vector}]
%callers_mode = alloca i32
%our_mode = alloca i32
{newline.join(cleared)}
store i32 {_FLUSH_TO_ZERO}, ptr %our_mode
call void @llvm.x86.sse.stmxcsr(ptr %callers_mode)
call void @llvm.x86.sse.ldmxcsr(ptr %our_mode)
br label %before_inputs
before_inputs:
%row = phi i64 [0, %start], [%next_row, %after_outputs]
{copy("inputs", INPUTS, inward=True)}
%cycles = call {vector} @once(ptr %memory, ptr %inputs, ptr %outputs, i32 %phases, i32 %members)
%most = load {vector}, ptr %most_cycles, align 4
%more = call {vector} @llvm.umax.v{lanes}i32({vector} %most, {vector} %cycles)
store {vector} %more, ptr %most_cycles, align 4
br label %before_outputs
before_outputs:
{copy("outputs", OUTPUTS, inward=False)}
%next_row = add i64 %row, 1
%more_rows = icmp ult i64 %next_row, %rows
br i1 %more_rows, label %before_inputs, label %done
done:
call void @llvm.x86.sse.ldmxcsr(ptr %callers_mode)
ret void
}}
"""
