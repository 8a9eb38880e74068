//! The ports of one instance, which may depend on its parameters.

use devs_core::Limits;
use devs_core::shape::{MAX_PORTS, PortInfo, Shape};
use devs_formats::Result;

use crate::compile::END;
use crate::define::{Definition, Header};
use crate::directory::{Family, Indices};
use crate::vm::{Cursor, Frame, Side};

/// Each port's key, as a position in [`Header::port_keys`], and its indices.
pub(super) type Declared = Vec<(usize, Indices)>;

/// Shows `visit` each port of the instance whose parameters are in `frame`.
pub(super) fn each<B>(
    Definition { header, program, .. }: &Definition<B>,
    frame: &mut Frame,
    limits: &Limits,
    mut visit: impl FnMut(usize, Indices) -> Result<()>,
) -> Result<()> {
    let (mut cursor, mut counts) = (Cursor::new(header.declare_ports, limits), [0, 0]);
    loop {
        let key = match program.resume(&mut cursor, frame, limits)? {
            END => return Ok(()),
            key => key as usize,
        };
        let (reference, family) = &header.port_keys[key];
        let side = header.ports[*family].side;
        counts[side as usize] += 1;
        if counts[side as usize] > MAX_PORTS {
            return reference.span.fail(format!("a model can have at most {MAX_PORTS} {side}s"));
        }
        visit(key, reference.indices(&frame.registers()))?;
    }
}

pub(super) fn declared<B>(definition: &Definition<B>, frame: &mut Frame, limits: &Limits) -> Result<Declared> {
    let mut declared = Vec::new();
    each(definition, frame, limits, |key, indices| {
        declared.push((key, indices));
        Ok(())
    })?;
    Ok(declared)
}

/// Numbers the ports. Returns a shape that has them, and their numbers by family.
pub(super) fn number(header: &Header, declared: &Declared) -> Result<(Shape, Vec<Family>)> {
    let mut shape = Shape { definition: header.name.clone(), ..Shape::default() };
    let mut families = vec![Family::default(); header.ports.len()];
    for (key, indices) in declared {
        let (reference, family) = &header.port_keys[*key];
        indices.check().map_err(|message| reference.span.error(message))?;
        let (side, kind) = (header.ports[*family].side, header.ports[*family].ty.port_type());
        let name = match indices.as_slice() {
            [] | [_] => reference.name.clone(),
            _ => indices.leading().after(&reference.name).into(),
        };
        let ports = if side == Side::Input { &mut shape.inputs } else { &mut shape.outputs };
        let number = ports.push(PortInfo { name, index: indices.last().map(|index| index as u32), kind });
        if !families[*family].insert(indices, number) {
            return reference.span.fail(format!("the {side} `{}` is declared twice", indices.after(&reference.name)));
        }
    }
    Ok((shape, families))
}
