//! Writes a netlist as one Verilog module of unit-delay primitives, with the process that drives it.
//! Verilog's delays are inertial, but no pulse here is shorter than one delay, so every glitch gets through.

use std::io::{self, BufWriter, Write};

use super::netlist::{Cell, Kind, Netlist};

pub struct TestBench {
    pub period: u64,
    pub vectors: usize,
    /// Whether to print the time and all outputs at the end of each instant that changes one.
    pub watch: bool,
}

/// Nets go by number, since netlists allow names that Verilog does not.
fn list(nets: &[usize]) -> String {
    nets.iter().map(|net| format!("n{net}")).collect::<Vec<_>>().join(", ")
}

impl TestBench {
    pub fn write(&self, netlist: &Netlist, to: impl Write) -> io::Result<()> {
        let (mut to, TestBench { period, vectors, .. }) = (BufWriter::new(to), self);
        writeln!(to, "module bench;\nreg clock = 0;")?;
        for net in &netlist.inputs {
            writeln!(to, "reg n{net} = 0;")?;
        }
        for Cell { kind, output, .. } in &netlist.cells {
            match kind {
                Kind::Gate(_) => writeln!(to, "wire n{output};")?,
                Kind::FlipFlop => writeln!(to, "reg n{output} = 0;")?,
                Kind::Constant(level) => writeln!(to, "wire n{output} = 1'b{level};")?,
            }
        }
        for Cell { kind, output, inputs } in &netlist.cells {
            match kind {
                Kind::Gate(primitive) => writeln!(to, "{primitive} #1 (n{output}, {});", list(inputs))?,
                Kind::FlipFlop => writeln!(to, "always @(posedge clock) n{output} <= #1 {};", list(inputs))?,
                Kind::Constant(_) => {}
            }
        }
        if self.watch {
            writeln!(to, "wire [1:{}] outputs = {{{}}};", netlist.outputs.len(), list(&netlist.outputs))?;
            writeln!(to, "initial $monitor(\"%0d %b\", $time, outputs);")?;
        }
        let (width, inputs, half) = (netlist.inputs.len(), list(&netlist.inputs), period / 2);
        writeln!(
            to,
            "reg [1:{width}] vectors [1:{vectors}];
reg [8 * 4096:1] file;
integer k;
initial if ($value$plusargs(\"vectors=%s\", file)) begin
  $readmemb(file, vectors, 1, {vectors});
  #{period};
  for (k = 1; k <= {vectors}; k = k + 1) begin
    {{{inputs}}} = vectors[k];
    #{half} clock = 1;
    #{half} clock = 0;
  end
end
endmodule"
        )?;
        to.flush()
    }
}
