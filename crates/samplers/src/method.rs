//! The samplers, and what each takes and gives.

use std::fmt;

use lowvar_core::Result;
use lowvar_targets::{Diffusion, Kernel, Potential, Sde, Target};

#[derive(Clone, Copy)]
pub(crate) enum Method<'a> {
    Ula(&'a dyn Target),
    Mala(&'a dyn Target),
    Rwm(&'a dyn Target),
    RwmWithoutScores(&'a dyn Potential),
    Pcn(&'a dyn Potential),
    Euler(&'a dyn Sde),
    Kernel(&'a dyn Kernel),
}

/// The form of a step, which decides what can be known of its law.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Dynamics {
    /// Normal, given the state before it.
    Gaussian,
    /// A normal proposal that is accepted or rejected.
    Metropolis,
    /// Any function of the state and the noise.
    General,
}

impl<'a> Method<'a> {
    pub fn dim(self) -> usize {
        match self {
            Self::Ula(target) | Self::Mala(target) | Self::Rwm(target) => target.dim(),
            Self::RwmWithoutScores(potential) | Self::Pcn(potential) => potential.dim(),
            Self::Euler(sde) => sde.dim(),
            Self::Kernel(kernel) => kernel.dim(),
        }
    }

    pub fn potential(self) -> Option<&'a dyn Potential> {
        match self {
            Self::RwmWithoutScores(potential) | Self::Pcn(potential) => Some(potential),
            _ => self.target().map(|target| target as &dyn Potential),
        }
    }

    /// The error of the potential, if one of its evaluations has failed.
    pub fn check_evaluations(self) -> Result<()> {
        self.potential().map_or(Ok(()), Potential::check_evaluations)
    }

    pub fn target(self) -> Option<&'a dyn Target> {
        match self {
            Self::Ula(target) | Self::Mala(target) | Self::Rwm(target) => Some(target),
            _ => None,
        }
    }

    pub fn dynamics(self) -> Dynamics {
        match self {
            Self::Ula(_) | Self::Euler(_) => Dynamics::Gaussian,
            Self::Mala(_) | Self::Rwm(_) | Self::RwmWithoutScores(_) | Self::Pcn(_) => {
                Dynamics::Metropolis
            }
            Self::Kernel(_) => Dynamics::General,
        }
    }

    pub fn diffusion(self) -> Diffusion {
        match self {
            Self::Euler(sde) => sde.diffusion(),
            _ => Diffusion::Diagonal,
        }
    }

    pub fn normal_count(self) -> usize {
        match self {
            Self::Kernel(kernel) => kernel.normal_count(),
            _ => self.diffusion().noise_dim(self.dim()),
        }
    }

    pub fn uniform_count(self) -> usize {
        match self {
            Self::Kernel(kernel) => kernel.uniform_count(),
            _ => usize::from(self.dynamics() == Dynamics::Metropolis),
        }
    }
}

impl fmt::Debug for Method<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ula(_) => "ULA",
            Self::Mala(_) => "MALA",
            Self::Rwm(_) | Self::RwmWithoutScores(_) => "RWM",
            Self::Pcn(_) => "pCN",
            Self::Euler(_) => "Euler-Maruyama",
            Self::Kernel(_) => "a kernel",
        })
    }
}
