`timescale 1ns / 1ps

// Feeds @@name the samples of @@{name}_vectors.hex, with both streams stalling, and compares every result with
// that of ctsat's bit-exact model. It prints PASS, or FAIL and why. An unknown bit in a handshake or a result fails.
//
//   +vectors=FILE  where the vectors are, if not in the folder that the simulator runs in
//   +instants=N    stop after the first N of the @@instants sampling instants
module @@{name}_tb;
  localparam CHANNELS = @@channels, INSTANTS = @@instants, DATA_BITS = @@data_bits;
  localparam PATIENCE = @@patience;  // clock cycles without a result

  // From the top: s_axis_tdata, m_axis_tuser, m_axis_tdata. One for each sample, channel by channel.
  reg [DATA_BITS+39:0] vectors[0:CHANNELS*INSTANTS-1];
  reg [8*256-1:0] file;
  integer instants, sent = 0, taken = 0, cycle = 0, waited = 0, reads = 0;

  reg aclk = 0, aresetn = 0, s_axis_tvalid = 0, m_axis_tready = 0, s_axil_arvalid = 0;
  reg [15:0] noise = 16'hACE1;
  wire s_axis_tready, m_axis_tvalid, m_axis_tlast, s_axil_awready, s_axil_wready, s_axil_bvalid;
  wire s_axil_arready, s_axil_rvalid;
  wire [DATA_BITS-1:0] m_axis_tdata;
  wire [7:0] m_axis_tuser;
  wire [2:0] m_axis_tid;
  wire [1:0] s_axil_bresp, s_axil_rresp;
  wire [31:0] s_axil_rdata;

  wire [31:0] sent_channel = sent % CHANNELS, taken_channel = taken % CHANNELS;
  wire [DATA_BITS+39:0] sending = vectors[sent], expected = vectors[taken];
  wire [31:0] expected_word = reads == 0 ? 32'd@@version : reads == 1 ? 32'h@@checksum : CHANNELS;

  @@name core (
      .aclk(aclk), .aresetn(aresetn),
      .s_axis_tdata(sending[DATA_BITS+8+:32]), .s_axis_tid(sent_channel[2:0]),
      .s_axis_tvalid(s_axis_tvalid), .s_axis_tready(s_axis_tready),
      .m_axis_tdata(m_axis_tdata), .m_axis_tuser(m_axis_tuser), .m_axis_tid(m_axis_tid), .m_axis_tlast(m_axis_tlast),
      .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready),
      .s_axil_awaddr(18'd0), .s_axil_awvalid(1'b0), .s_axil_awready(s_axil_awready),
      .s_axil_wdata(32'd0), .s_axil_wstrb(4'hF), .s_axil_wvalid(1'b0), .s_axil_wready(s_axil_wready),
      .s_axil_bresp(s_axil_bresp), .s_axil_bvalid(s_axil_bvalid), .s_axil_bready(1'b1),
      .s_axil_araddr({reads[15:0], 2'b00}), .s_axil_arvalid(s_axil_arvalid), .s_axil_arready(s_axil_arready),
      .s_axil_rdata(s_axil_rdata), .s_axil_rresp(s_axil_rresp), .s_axil_rvalid(s_axil_rvalid), .s_axil_rready(1'b1)
  );

  task fail(input [8*48-1:0] why);
    begin
      $display("FAIL: %0s, at instant %0d, channel %0d, clock cycle %0d", why, taken / CHANNELS, taken_channel, cycle);
      $fatal(1);
    end
  endtask

  initial begin
    if (!$value$plusargs("vectors=%s", file)) file = "@@{name}_vectors.hex";
    if (!$value$plusargs("instants=%d", instants) || instants < 1 || instants > INSTANTS) instants = INSTANTS;
    $readmemh(file, vectors);
    if (^vectors[0] === 1'bx) fail("the vectors were not read");
  end

  always #5 aclk = !aclk;

  always @(posedge aclk) begin
    cycle <= cycle + 1;
    aresetn <= cycle >= 3;
    noise <= {noise[14:0], noise[15] ^ noise[13] ^ noise[12] ^ noise[10]};
    if (aresetn) begin
      if (^{s_axis_tready, m_axis_tvalid, s_axil_awready, s_axil_wready, s_axil_bvalid, s_axil_arready, s_axil_rvalid}
          === 1'bx)
        fail("a handshake is unknown");

      if (!s_axis_tvalid) s_axis_tvalid <= noise[0] && sent < CHANNELS * instants;
      else if (s_axis_tready) begin
        s_axis_tvalid <= 0;
        sent <= sent + 1;
      end

      m_axis_tready <= noise[7];
      waited <= waited + 1;
      if (waited > PATIENCE) fail("no result came");
      if (m_axis_tvalid && m_axis_tready) begin
        if ({m_axis_tuser, m_axis_tdata} !== expected[DATA_BITS+7:0]) begin
          $display("got %h_%h, expected %h_%h", m_axis_tuser, m_axis_tdata, expected[DATA_BITS+:8],
                   expected[DATA_BITS-1:0]);
          fail("a result differs from the model's");
        end
        if ({m_axis_tid, m_axis_tlast} !== {taken_channel[2:0], taken_channel == CHANNELS - 1})
          fail("m_axis_tid or m_axis_tlast is wrong");
        taken <= taken + 1;
        waited <= 0;
      end

      // The version, the checksum and the number of channels.
      if (cycle == 8) s_axil_arvalid <= 1;
      if (s_axil_arready) s_axil_arvalid <= 0;
      if (s_axil_rvalid) begin
        if ({s_axil_rresp, s_axil_rdata} !== {2'b00, expected_word}) fail("a register reads wrongly");
        reads <= reads + 1;
        s_axil_arvalid <= reads < 2;
      end

      if (taken == CHANNELS * instants && reads == 3) begin
        $display("PASS: %0d results equal the model's, in %0d clock cycles", taken, cycle);
        $finish;
      end
    end
  end
endmodule
