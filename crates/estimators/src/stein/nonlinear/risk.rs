//! The empirical risk of Brosse et al. (2019), equation 21: the average of `|∇g|² − 2g (f − f̄)`.

use lowvar_core::{Block, ChainReport, DrawSource, Draws, Error, ErrorKind, Result, check};
use lowvar_runner::{ChainFold, Runner};
use lowvar_simd::{add_scaled, dot, sum};

use super::field::Fixed;

/// `f − f̄` along each chain.
pub(super) struct Risk(Vec<Vec<f64>>);

impl Risk {
    pub fn new(mut values: Vec<Vec<f64>>) -> Self {
        let all = values.concat();
        let mean = sum(&all) / all.len() as f64;
        values.iter_mut().flatten().for_each(|value| *value -= mean);
        Self(values)
    }

    /// The risk over the square of `unit`, and its gradient.
    pub fn evaluate(
        &self,
        draws: &Draws,
        field: &Fixed,
        unit: f64,
        runner: &Runner,
        gradient: &mut [f64],
    ) -> Result<f64> {
        let add = |(first, mut total): Sums, (second, part): Sums| {
            add_scaled(&mut total, 1.0, &part);
            (first + second, total)
        };
        let (risk, total) = runner.reduce_chains(draws, &Terms { risk: self, field, unit }, add)?;
        let count = draws.total_draws() as f64;
        gradient.iter_mut().zip(total).for_each(|(partial, total)| *partial = total / count / unit);
        check::finite("the field or its primitive", &[risk])?;
        Ok(risk / count)
    }
}

/// Of the risk's terms, and of their derivatives.
type Sums = (f64, Vec<f64>);

struct Terms<'a> {
    risk: &'a Risk,
    field: &'a Fixed,
    unit: f64,
}

impl ChainFold for Terms<'_> {
    type State = Sums;
    type Workspace = ();
    type Output = Sums;

    fn start(&self, _: usize) -> Result<Sums> {
        Ok((0.0, vec![0.0; self.field.1.len()]))
    }

    fn push(&self, (risk, gradient): &mut Sums, block: &Block<'_>, (): &mut ()) -> Result<()> {
        let Fixed(class, parameters) = self.field;
        let (dim, count) = (class.dim(), parameters.len());
        let [mut x, mut field, mut of_field, mut of_divergence, mut of_primitive] =
            [dim, dim, count * dim, count, count].map(|length| vec![0.0; length]);
        let centred = &self.risk.0[block.chain()][block.start()..][..block.rows()];
        for (i, centred) in centred.iter().map(|value| value / self.unit).enumerate() {
            block.states().copy_row(i, &mut x);
            let primitive = class.primitive(parameters, &x, &mut of_primitive);
            let primitive = primitive.ok_or_else(no_primitive)? / self.unit;
            class.evaluate(parameters, &x, &mut field);
            class.parameter_derivatives(parameters, &x, &mut of_field, &mut of_divergence);
            field.iter_mut().for_each(|component| *component /= self.unit);
            *risk += dot(&field, &field) - 2.0 * primitive * centred;
            for (k, tangent) in of_field.chunks(dim).enumerate() {
                gradient[k] += 2.0 * (dot(&field, tangent) - of_primitive[k] * centred);
            }
        }
        Ok(())
    }

    fn finish(&self, sums: Sums, _: ChainReport) -> Result<Sums> {
        Ok(sums)
    }
}

fn no_primitive() -> Error {
    Error::new(
        ErrorKind::InvalidSetting,
        "a Langevin criterion needs a field that is a gradient",
        "implement `ParametricField::primitive`, or use another criterion",
    )
}
