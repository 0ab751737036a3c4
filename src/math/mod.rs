//! Numerical tools that know nothing of circuits.

mod arch;
mod dual;
mod eigen;
mod instant;
mod omega;
mod order;
mod products;
mod root;
mod table;
mod wave;

pub use arch::Arch;
pub use dual::Dual;
pub use eigen::diagonalise;
pub use instant::Instant;
pub use omega::wright_omega;
pub use order::Order;
pub use products::Products;
pub use root::{find_crossing, find_root};
pub use table::Table;
pub use wave::{Basis, SLOW_LIMIT, Wave};
