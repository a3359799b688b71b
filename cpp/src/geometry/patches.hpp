#pragma once

namespace steklov::detail {

/// Chebyshev points a side in each piece of a sampled patch map. `DomainRecord` and files of format
/// 1 take it for granted.
constexpr int patch_order = 20;

} // namespace steklov::detail
