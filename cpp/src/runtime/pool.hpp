#pragma once

#include <cstddef>
#include <vector>

namespace steklov::detail {

/// Matrix storage. Large blocks come from chunks of huge pages and are reused while warm, because
/// first touching ordinary pages costs about as much as factoring what is put in them.
void* pool_allocate(std::size_t bytes);
void pool_release(void* block, std::size_t bytes) noexcept;

/// Zeros outside the pool. Their pages are mapped in one call instead of a fault at a time.
std::vector<double> zeros(std::size_t count);

/// Hints that about this much is to be allocated and freed over and over, so that its pages are not
/// handed back to the system, and faulted in again, each time.
void expect_temporaries(std::size_t bytes);

/// While one lives, the pool keeps the pages that are freed. A new page costs more than filling it.
class HeldPages {
public:
  HeldPages();
  HeldPages(const HeldPages&) = delete;
  HeldPages& operator=(const HeldPages&) = delete;
  ~HeldPages();
};

} // namespace steklov::detail
