//! Numerical tools that know nothing of circuits.

mod dual;
mod eigen;
mod exp_poly;
mod instant;
mod least_squares;
mod min_max;
mod omega;
mod products;
mod root;
mod table;

pub use dual::Dual;
pub use eigen::diagonalise;
pub use exp_poly::{Basis, ExpPoly, SLOW_LIMIT, Stretch};
pub use instant::Instant;
pub use least_squares::{Features, LeastSquares, MAX_FEATURES};
pub use min_max::MinMax;
pub use omega::{lambert_w, wright_omega};
pub use products::Products;
pub use root::{find_crossing, find_root};
pub use table::Table;
