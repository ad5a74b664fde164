//! Formats whose conversions are a bare `%s`, `%c`, `%d` or `%u`. The length of `"no. %d"` is 4 and that of a decimal
//! number, so the solver can find the number that overruns a buffer.

use std::sync::Arc;

use pincer_ir::Scalar;
use pincer_solver::{Constraint, Poly};

use super::intrinsic::Operands;
use super::text::{Attempt, Obstacle, needed};
use super::{Address, Contents, Source};
use crate::under::symbolic::step::Stepper;

impl Stepper<'_, '_> {
    /// `sink` is where the text goes, and the most bytes that it may take there. Gives the length of the whole text.
    pub fn format(
        &mut self,
        sink: Option<(Address, Poly)>,
        operands: &mut Operands,
        types: &[Scalar],
    ) -> Attempt<Poly> {
        let address = needed(self.address(operands))?;
        let length = self.string_length(&address, 1, None)?;
        let letter = |character: &Poly| u8::try_from(character.as_constant()?.to_i64()?).ok();
        let format: Vec<u8> = needed(self.characters(&address, 1, length)?.iter().map(letter).collect())?;
        let (mut text, mut length) = (Contents::new(Source::Forgotten), Poly::ZERO);
        let (mut letters, mut types) = (format.into_iter(), types.iter().copied());
        while let Some(letter) = letters.next() {
            let conversion = (letter == b'%').then(|| letters.find(|it| !b"lzjt".contains(it))).flatten();
            let (source, bytes) = match conversion {
                None | Some(b'%') => (Source::int(Poly::int(letter), 1), Poly::int(1)),
                Some(conversion) => self.convert(conversion, needed(types.next())?, operands)?,
            };
            text.write(length.clone(), bytes.clone(), source);
            length = length + bytes;
        }
        if let Some((to, most)) = sink
            && needed(self.decide(Constraint::positive(most.clone())))?
        {
            let kept = needed(self.least(length.clone(), most - Poly::int(1)))?;
            text.write(kept.clone(), Poly::int(1), Source::int(Poly::ZERO, 1));
            needed(self.write(&to, kept + Poly::int(1), Source::Copy(Arc::new((text, Poly::ZERO)))))?;
        }
        Ok(length)
    }

    fn convert(&mut self, conversion: u8, ty: Scalar, operands: &mut Operands) -> Attempt<(Source, Poly)> {
        match (conversion, ty) {
            (b'c', Scalar::Int { .. }) => Ok((Source::int(needed(operands.next().flatten())?, 1), Poly::int(1))),
            (b'd' | b'i' | b'u', Scalar::Int { ty, .. }) if ty.signed != (conversion == b'u') => {
                needed(operands.next().flatten().and_then(|value| self.decimal(value)))
            }
            (b's', Scalar::Pointer(_)) => {
                let (address, _size) = (needed(self.address(operands))?, operands.next());
                let length = self.string_length(&address, 1, None)?;
                let contents = needed(self.live(address.object))?.contents.clone();
                let is_unknown = self.is_at_unknown_place(&address);
                Ok((
                    if is_unknown { Source::Letters } else { Source::Copy(Arc::new((contents, address.offset))) },
                    length,
                ))
            }
            _ => Err(Obstacle::Unsupported),
        }
    }
}
