`timescale 1ns / 1ps

// Feeds @@name the beats of @@{name}_vectors.hex, with both streams stalling, and compares every packet that it
// gives with that of ctsat's model. It prints PASS, or FAIL and why. GOOSE frames depend on time, and are passed over.
//
//   +vectors=FILE  where the vectors are, if not in the folder that the simulator runs in
module @@{name}_tb;
  localparam GIVEN = @@given, EXPECTED = @@expected, BITS = @@bits, OCTETS_OUT = @@octets_out;
  localparam PATIENCE = 20000;  // clock cycles without a good packet

  // The beats to give, and then those expected.
  reg [BITS-1:0] vectors[0:GIVEN+EXPECTED-1];
  reg [8*256-1:0] file;
  integer sent = 0, matched = 0, place = 0, cycle = 0, waited = 0;

  reg aclk = 0, aresetn = 0, s_axis_tvalid = 0, m_axis_tready = 0, differs = 0, goose = 0, tagged_frame = 0;
  reg [7:0] previous = 0;
  reg [15:0] noise = 16'hACE1;
  wire s_axis_tready, m_axis_tvalid;
  wire [BITS-1:0] in = vectors[sent], expected = vectors[GIVEN+matched+place];
  wire [@@out_bits-1:0] out;  // its top bit is m_axis_tlast
  wire [15:0] two_octets = {previous, out[7:0]};
  wire wrong = differs || out !== expected[@@out_bits-1:0];

  @@name core (
      .aclk(aclk), .aresetn(aresetn),
      .s_axis_tvalid(s_axis_tvalid), .s_axis_tready(s_axis_tready),
      .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready),
      @@connections
  );

  task fail(input [8*48-1:0] why);
    begin
      $display("FAIL: %0s, after %0d good beats, at clock cycle %0d", why, matched, cycle);
      $fatal(1);
    end
  endtask

  initial begin
    if (!$value$plusargs("vectors=%s", file)) file = "@@{name}_vectors.hex";
    $readmemh(file, vectors);
    if (^vectors[0] === 1'bx) fail("the vectors were not read");
  end

  always #5 aclk = !aclk;

  always @(posedge aclk) begin
    cycle <= cycle + 1;
    aresetn <= cycle >= 3;
    noise <= {noise[14:0], noise[15] ^ noise[13] ^ noise[12] ^ noise[10]};
    if (aresetn) begin
      if (^{s_axis_tready, m_axis_tvalid} === 1'bx) fail("a handshake is unknown");

      if (!s_axis_tvalid || s_axis_tready) begin
        if (s_axis_tvalid) sent <= sent + 1;
        s_axis_tvalid <= (noise[0] || noise[3]) && sent < (s_axis_tvalid ? GIVEN - 1 : GIVEN);
      end

      m_axis_tready <= noise[7];
      waited <= waited + 1;
      if (waited > PATIENCE) fail("no packet came");
      if (m_axis_tvalid && m_axis_tready) begin
        place <= place + 1;
        previous <= out[7:0];
        differs <= wrong;
        if (place == 13) tagged_frame <= two_octets == 16'h8100;
        if (OCTETS_OUT != 0 && (place == 13 || place == 17 && tagged_frame)) goose <= two_octets == 16'h88B8;
        if (out[@@out_bits-1]) begin
          if (wrong && !goose) fail("a packet differs from the model's");
          if (!goose) begin
            matched <= matched + place + 1;
            waited <= 0;
          end
          place <= 0;
          differs <= 0;
        end
      end

      if (matched == EXPECTED) begin
        $display("PASS: %0d beats equal the model's, in %0d clock cycles", matched, cycle);
        $finish;
      end
    end
  end
endmodule
