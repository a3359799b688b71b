#pragma once

#include "runtime/machine.hpp"

#include <steklov/runtime.hpp>
#include <steklov/values.hpp>

#include <functional>
#include <memory>
#include <optional>

namespace steklov::detail {

class Crew;

/// The threads of one call into the library. They start with the first parallel loop and are joined
/// when the call ends, so that none is left to confuse a forked child or a host's own pool.
class Team {
public:
  /// `attendant`, if given, runs on the calling thread about every millisecond, and may throw.
  explicit Team(std::optional<int> threads, std::function<void()> attendant = {});
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team();

private:
  SerialBlas serial_blas_;
  ThreadReserve reserve_;
  std::unique_ptr<Crew> crew_;
  Crew* outer_;
};

/// Runs `body(0)` to `body(count - 1)` on the current team. Loops may nest: idle threads join the
/// innermost ones. The first exception stops the team's work and is rethrown here.
void parallel_for(Index count, const std::function<void(Index)>& body);

/// Runs `body(first, size)` over pieces of `[0, count)` that are `grain` long.
void parallel_ranges(Index count, Index grain, const std::function<void(Index, Index)>& body);

/// Runs `produce(0)` to `produce(count - 1)` in order on this thread, while the team runs
/// `consume(k)` after each. That hides other work behind a user's function.
void parallel_pipeline(Index count, const std::function<void(Index)>& produce,
                       const std::function<void(Index)>& consume);

/// Throws if the host interrupted the call, or another thread of the team failed.
void checkpoint();
/// Throws what the host's check for interrupts does.
void check_for_interrupt();

/// Those of the current team.
int team_threads();

} // namespace steklov::detail
