#include "runtime/pool.hpp"

#include "platform/per_thread.hpp"
#include "platform/platform.hpp"
#include "runtime/fork_safe_mutex.hpp"
#include "runtime/machine.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <new>
#include <set>

namespace steklov::detail {
namespace {

constexpr std::size_t cache_line = 64;
constexpr std::size_t huge_page = std::size_t{2} << 20U;
constexpr std::size_t chunk_bytes = 16 * huge_page;
/// Enough for one small solve after another to find its pages still mapped.
constexpr std::size_t most_spares = 2;
/// A large block gets a chunk of this many times its size. Such blocks are the temporaries of the
/// top merges, which then take each other's pages. Those that are never touched cost nothing.
constexpr std::size_t room_for_large = 8;
constexpr std::size_t largest_shelved = 8192;
#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t smallest_pooled = ~std::size_t{0}; // the sanitizer must see every block
constexpr std::size_t smallest_shelved = smallest_pooled;
#else
constexpr std::size_t smallest_shelved = 1024; // below this `malloc` keeps blocks for each thread
constexpr std::size_t smallest_pooled = largest_shelved;
#endif

std::size_t round_up(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit * unit;
}

/// Best fit with coalescing. Memory returns to the system between calls, but for a few spare
/// chunks.
class Pool {
public:
  void* allocate(std::size_t bytes) {
    auto fit = by_size_.lower_bound({bytes, nullptr});
    if (fit == by_size_.end()) {
      make_room(bytes);
      fit = by_size_.lower_bound({bytes, nullptr});
    }
    const auto [size, start] = *fit;
    commit(start, bytes);
    remove_gap(start, size);
    if (size > bytes) add_gap(start + bytes, size - bytes);
    spares_.erase(start);
    return start;
  }

  void release(char* start, std::size_t bytes) {
    released_ += bytes;
    if (const auto next = gaps_.find(start + bytes); next != gaps_.end()) {
      bytes += next->second;
      remove_gap(next->first, next->second);
    }
    if (auto previous = gaps_.lower_bound(start); previous != gaps_.begin()) {
      const auto [before, size] = *--previous;
      if (before + size == start) {
        remove_gap(before, size);
        start = before;
        bytes += size;
      }
    }
    add_gap(start, bytes);
    if (holders_ > 0) return;
    if (released_ >= chunk_bytes) trim();
    else drop_if_chunk(start, bytes);
  }

  void hold() { ++holders_; }
  void let_go() {
    if (--holders_ == 0 && released_ >= chunk_bytes) trim();
  }

private:
  struct Chunk {
    void* mapping;
    std::size_t usable;
    std::size_t committed = 0; ///< so many bytes from its start are ready for use
  };

  std::pair<char* const, Chunk>& chunk_of(char* place) {
    return *std::prev(chunks_.upper_bound(place));
  }

  /// Windows charges for committed pages even if they are never touched, so a chunk is committed
  /// only as far as it is used.
  void commit(char* start, std::size_t bytes) {
    auto& [first, chunk] = chunk_of(start);
    const std::size_t needed = round_up(start - first + bytes, huge_page);
    if (needed <= chunk.committed) return;
    if (!platform::commit_pages(first + chunk.committed, needed - chunk.committed))
      throw std::bad_alloc();
    chunk.committed = needed;
  }

  void decommit(char* start, std::size_t bytes) {
    auto& [first, chunk] = chunk_of(start);
    platform::decommit_pages(start, bytes);
    chunk.committed = std::min<std::size_t>(chunk.committed, start - first);
  }

  /// Whether the gap is a whole chunk, which is then unmapped or kept as a spare.
  bool drop_if_chunk(char* start, std::size_t bytes) {
    const auto chunk = chunks_.find(start);
    if (chunk == chunks_.end() || chunk->second.usable != bytes) return false;
    if (spares_.size() < most_spares && bytes == chunk_bytes) spares_.insert(start);
    if (spares_.contains(start)) return true;
    remove_gap(start, bytes);
    platform::release_pages(chunk->second.mapping, bytes + 2 * huge_page);
    chunks_.erase(chunk);
    return true;
  }

  /// Gives back the pages of every gap that is as large as a usual chunk.
  void trim() {
    released_ = 0;
    for (auto next = by_size_.lower_bound({chunk_bytes, nullptr}); next != by_size_.end();) {
      auto [bytes, start] = *next++;
      if (drop_if_chunk(start, bytes)) continue;
      void* first = start;
      if (std::align(huge_page, huge_page, first, bytes) != nullptr)
        decommit(static_cast<char*>(first), bytes / huge_page * huge_page);
    }
  }

  /// False if the system has no such room.
  bool add_chunk(std::size_t bytes) {
    const std::size_t usable = round_up(std::max(bytes, chunk_bytes), huge_page);
    // The slack aligns the chunk, and keeps the gaps of two chunks from ever touching.
    std::size_t mapped = usable + 2 * huge_page;
    void* mapping = platform::reserve_pages(mapped);
    if (mapping == nullptr) return false;
    void* start = mapping;
    std::align(huge_page, usable, start, mapped);
    platform::prefer_huge_pages(start, usable);
    chunks_[static_cast<char*>(start)] = {mapping, usable};
    add_gap(static_cast<char*>(start), usable);
    return true;
  }

  void make_room(std::size_t bytes) {
    if (2 * bytes > chunk_bytes && !has_address_limit() && add_chunk(room_for_large * bytes))
      return;
    if (has_address_limit()) trim();
    if (!add_chunk(bytes)) throw std::bad_alloc();
  }

  void add_gap(char* start, std::size_t size) {
    gaps_[start] = size;
    by_size_.insert({size, start});
  }

  void remove_gap(char* start, std::size_t size) {
    gaps_.erase(start);
    by_size_.erase({size, start});
  }

  std::map<char*, Chunk> chunks_;
  std::map<char*, std::size_t> gaps_;
  std::set<std::pair<std::size_t, char*>> by_size_;
  std::set<char*> spares_;
  std::size_t released_ = 0; // since the last trim
  int holders_ = 0;
};

/// A thread's few latest blocks of each middling size. The grids of leaves come and go by the
/// million, and at their size `malloc` takes a lock and searches.
class Shelves {
public:
  Shelves() = default;
  Shelves(const Shelves&) = delete;
  Shelves(Shelves&&) = delete;
  Shelves& operator=(const Shelves&) = delete;
  Shelves& operator=(Shelves&&) = delete;
  ~Shelves() {
    for (const Shelf& shelf : shelves_)
      for (std::size_t k = 0; k < shelf.count; ++k) ::operator delete(shelf.blocks[k]);
  }

  static void* allocate(std::size_t bytes) {
    Shelf* shelf = shelf_for(bytes);
    return shelf != nullptr && shelf->count > 0 ? shelf->blocks[--shelf->count]
                                                : ::operator new(round_up(bytes, step));
  }

  static void release(void* block, std::size_t bytes) {
    Shelf* shelf = shelf_for(bytes);
    if (shelf != nullptr && shelf->count < shelf->blocks.size())
      shelf->blocks[shelf->count++] = block;
    else ::operator delete(block);
  }

private:
  static constexpr std::size_t step = 256;

  struct Shelf {
    std::array<void*, 15> blocks{};
    std::size_t count = 0;
  };

  /// Null once the thread is ending: static matrices are freed after that.
  static Shelf* shelf_for(std::size_t bytes) {
    auto* own = platform::per_thread<Shelves>();
    return own != nullptr ? &own->shelves_[(bytes - 1) / step] : nullptr;
  }

  std::array<Shelf, largest_shelved / step> shelves_{};
};

Pool& pool() {
  static Pool& instance = *new Pool; // never destroyed: static matrices may outlive it otherwise
  return instance;
}

} // namespace

void* pool_allocate(std::size_t bytes) {
  if (bytes < smallest_shelved) return ::operator new(bytes);
  if (bytes < smallest_pooled) return Shelves::allocate(bytes);
  const std::scoped_lock lock(fork_safe_mutex<Pool>());
  return pool().allocate(round_up(bytes, cache_line));
}

void pool_release(void* block, std::size_t bytes) noexcept {
  if (bytes < smallest_pooled) {
    if (bytes < smallest_shelved) ::operator delete(block);
    else Shelves::release(block, bytes);
    return;
  }
  const std::scoped_lock lock(fork_safe_mutex<Pool>());
  pool().release(static_cast<char*>(block), round_up(bytes, cache_line));
}

HeldPages::HeldPages() {
  const std::scoped_lock lock(fork_safe_mutex<Pool>());
  pool().hold();
}

HeldPages::~HeldPages() {
  const std::scoped_lock lock(fork_safe_mutex<Pool>());
  pool().let_go();
}

void expect_temporaries(std::size_t bytes) {
  // The GNU allocator keeps twice as much free memory as the largest block that it has taken back.
  void* volatile block = ::operator new(bytes / 2);
  ::operator delete(block);
}

std::vector<double> zeros(std::size_t count) {
  std::vector<double> result;
  result.reserve(count);
  platform::prefault(result.data(), count * sizeof(double));
  result.resize(count);
  return result;
}

} // namespace steklov::detail
