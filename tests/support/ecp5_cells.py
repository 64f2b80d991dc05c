"""Verilog models of the two ECP5 cells that Yosys maps to but cannot simulate, in the modes that it uses."""


def _pins(name, width):
    return [f"{name}{k}" for k in range(width)]


def _bus(name, width):
    return "{" + ", ".join(reversed(_pins(name, width))) + "}"


MULTIPLIER = f"""
module MULT18X18D(
  input {", ".join(_pins("A", 18) + _pins("B", 18) + _pins("C", 18))}, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
  input CLK0, {", ".join(_pins("CE", 4) + _pins("RST", 4))},
  output {", ".join(_pins("P", 36))});
  wire [35:0] a = {{{{18{{SIGNEDA & A17}}}}, {_bus("A", 18)}}}, b = {{{{18{{SIGNEDB & B17}}}}, {_bus("B", 18)}}};
  parameter [31:0] REG_OUTPUT_CLK = "NONE";
  reg [35:0] held = 0;
  always @(posedge CLK0) if (RST0) held <= 0; else if (CE0) held <= a * b;
  assign {_bus("P", 36)} = REG_OUTPUT_CLK == "CLK0" ? held : a * b;
endmodule
"""

_INITIAL = [f"INITVAL_{k:02X}" for k in range(64)]
_PORT_INPUTS = [
    pin
    for port in "AB"
    for pin in _pins(f"DI{port}", 18)
    + _pins(f"AD{port}", 14)
    + _pins(f"CS{port}", 3)
    + [name + port for name in ("CE", "OCE", "CLK", "WE", "RST")]
]

# 1024 rows of 18 bits. Narrower words share a row and skip each ninth bit; a 36-bit word is two rows, written through
# port A's address and read through port B's. A read of the word being written gives rubbish, as the chip may.
BLOCK_RAM = f"""
module DP16KD(input {", ".join(_PORT_INPUTS)}, output {", ".join(_pins("DOA", 18) + _pins("DOB", 18))});
  parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18;
  parameter [47:0] REGMODE_A = "NOREG", REGMODE_B = "NOREG";
  parameter RESETMODE = "", ASYNC_RESET_RELEASE = "", GSR = "";
  parameter CSDECODE_A = "", CSDECODE_B = "", WRITEMODE_A = "", WRITEMODE_B = "", CLKAMUX = "", CLKBMUX = "";
  parameter [319:0] {", ".join(f"{name} = 0" for name in _INITIAL)};
  localparam [20479:0] INITIAL = {{{", ".join(reversed(_INITIAL))}}};
  reg [17:0] rows [0:1023];
  reg [17:0] doa = 0, dob = 0, doa_held = 0, dob_held = 0;
  wire [13:0] ada = {_bus("ADA", 14)}, adb = {_bus("ADB", 14)};
  wire [17:0] dia = {_bus("DIA", 18)}, dib = {_bus("DIB", 18)};
  assign {_bus("DOA", 18)} = REGMODE_A == "OUTREG" ? doa_held : doa;
  assign {_bus("DOB", 18)} = REGMODE_B == "OUTREG" ? dob_held : dob;
  always @(posedge CLKA) if (OCEA) doa_held <= RSTA ? 0 : doa;
  always @(posedge CLKB) if (OCEB) dob_held <= RSTB ? 0 : dob;
  integer k;
  initial for (k = 0; k < 1024; k = k + 1) rows[k] = INITIAL[20 * k +: 18];

  function [4:0] low(input integer width, input [13:0] address);
    low = width >= 18 ? 0 : 9 * address[3] + (width == 9 ? 0 : address[2:0] & (8 - width));
  endfunction
  function [17:0] read(input integer width, input [13:0] address);
    read = rows[address[13:4]] >> low(width, address) & (1 << width) - 1;
  endfunction
  function [17:0] merged(input integer width, input [13:0] address, input [1:0] bytes, input [17:0] word);
    reg [17:0] mask;
    begin
      mask = width >= 18 ? {{{{9{{bytes[1]}}}}, {{9{{bytes[0]}}}}}} : (1 << width) - 1 << low(width, address);
      merged = rows[address[13:4]] & ~mask | word << low(width, address) & mask;
    end
  endfunction

  wire [13:0] span = DATA_WIDTH_A == 36 ? 31 : DATA_WIDTH_A == 18 ? 15 : DATA_WIDTH_A == 9 ? 7 : DATA_WIDTH_A - 1;
  wire writing = CEA && WEA && (DATA_WIDTH_A < 18 || ada[1:0] || (DATA_WIDTH_A == 36 && ada[3:2]));
  wire [17:0] rubbish = writing && (ada | span) == (adb | span) ? 18'h15555 : 0;
  always @(posedge CLKA) if (CEA) begin
    if (WEA && DATA_WIDTH_A == 36) begin
      rows[{{ada[13:5], 1'b0}}] <= merged(18, {{ada[13:5], 5'd0}}, ada[1:0], dia);
      rows[{{ada[13:5], 1'b1}}] <= merged(18, {{ada[13:5], 5'd16}}, ada[3:2], dib);
    end else if (WEA) rows[ada[13:4]] <= merged(DATA_WIDTH_A, ada, ada[1:0], dia);
  end
  always @(posedge CLKA) if (CEA && DATA_WIDTH_A != 36 && DATA_WIDTH_B != 36) doa <= RSTA ? 0 : read(DATA_WIDTH_A, ada);
    else if (CEB && DATA_WIDTH_B == 36) doa <= RSTB ? 0 : rows[{{adb[13:5], 1'b0}}] ^ rubbish;
  always @(posedge CLKB) if (CEB) begin
    if (WEB) $fatal(1, "DP16KD: writes through port B are not modelled");
    dob <= RSTB ? 0 : rubbish ^ (DATA_WIDTH_B == 36 ? rows[{{adb[13:5], 1'b1}}] : read(DATA_WIDTH_B, adb));
  end
endmodule
"""
