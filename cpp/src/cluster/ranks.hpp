#pragma once

/// @file
/// The processes of one solve. The base class is one process alone, for which all is trivial.
///
/// Ranks run the same code, and branch only on values that they have agreed on. So an exception
/// that one rank throws must not be caught until it has left a stretch of `together`, which makes
/// it every rank's.

#include "cluster/packet.hpp"
#include "linalg/joint.hpp"
#include "runtime/parallel.hpp"

#include <map>

namespace steklov::detail {

/// Something that other ranks may ask this one about at any time.
class Offer {
public:
  Offer() = default;
  Offer(const Offer&) = delete;
  Offer& operator=(const Offer&) = delete;
  virtual ~Offer() = default;

  [[nodiscard]] virtual Packet answer(Packet& question) const = 0;
};

enum class Reduction : std::uint8_t { sum, max, min };

class Ranks {
public:
  Ranks() = default;
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  virtual ~Ranks() = default;

  static const Ranks& alone();

  [[nodiscard]] virtual int rank() const { return 0; }
  [[nodiscard]] virtual int size() const { return 1; }
  [[nodiscard]] bool is_first() const { return rank() == 0; }
  [[nodiscard]] bool are_several() const { return size() > 1; }
  /// This rank's share of its host's cores; empty for all of them.
  [[nodiscard]] virtual std::optional<int> threads() const { return {}; }
  [[nodiscard]] virtual int on_this_host() const { return 1; }
  [[nodiscard]] virtual double bytes_sent() const { return 0; }

  // ---- Collective ----

  /// Waits until all have come here.
  virtual void meet() const {}
  virtual void reduce(Reduction /*kind*/, std::span<double> /*values*/) const {}
  /// Every rank's packet, in order.
  [[nodiscard]] virtual std::vector<Packet> gather(Packet own) const;
  /// Swaps each packet for that which its rank has for this one. @pre That rank has one.
  virtual void exchange(std::map<int, Packet>& /*packets*/) const {}
  /// @throws ResourceLimitError if this rank's part would take more than `room` bytes.
  [[nodiscard]] virtual Joint factor(JointSystem system, double room) const;
  /// Returns the number by which others `ask` for it, while it lives.
  [[nodiscard]] virtual Index offer(const std::shared_ptr<const Offer>& /*own*/) const { return 0; }

  [[nodiscard]] double sum(double own) const { return reduced(Reduction::sum, own); }
  [[nodiscard]] Complex sum(Complex own) const;
  [[nodiscard]] Index count(Index own) const;
  [[nodiscard]] double max(double own) const { return reduced(Reduction::max, own); }
  [[nodiscard]] double min(double own) const { return reduced(Reduction::min, own); }
  [[nodiscard]] bool any(bool own) const { return max(own ? 1 : 0) > 0; }
  [[nodiscard]] bool all(bool own) const { return !any(!own); }
  /// The least that any rank may allocate, with a host's memory shared evenly.
  [[nodiscard]] double memory() const;

  /// The lists of all ranks, one after another.
  template <Plain T> [[nodiscard]] std::vector<T> joined(std::vector<T> own) const {
    if (!are_several()) return own;
    Packet packet;
    packet.put_list(own);
    own.clear();
    for (Packet& theirs : gather(std::move(packet))) {
      const std::vector<T> part = theirs.take_list<T>();
      own.insert(own.end(), part.begin(), part.end());
    }
    return own;
  }

  /// This rank's run of a list that all hold, for work that needs no leaf's factors.
  template <class T> [[nodiscard]] std::span<const T> part_of(std::span<const T> all) const {
    const std::size_t first = all.size() * rank() / size();
    return all.subspan(first, all.size() * (rank() + 1) / size() - first);
  }

  // ---- Stretches of work that end alike on all ranks ----

  /// As for `Communicator`.
  virtual void begin(std::string_view /*name*/, bool /*apart*/) const {}
  [[nodiscard]] virtual int open_stretches() const { return 0; }
  virtual void end(const std::exception_ptr& error) const;

  template <class Work> [[nodiscard]] auto together(std::string_view name, Work work) const {
    if (!are_several()) return work();
    using Result = decltype(work());
    std::optional<std::conditional_t<std::is_void_v<Result>, bool, Result>> result;
    std::exception_ptr error;
    begin(name, true);
    try {
      if constexpr (std::is_void_v<Result>) work();
      else result.emplace(work());
    } catch (...) {
      error = std::current_exception();
    }
    end(error);
    if constexpr (!std::is_void_v<Result>) return std::move(result).value();
  }

  /// A call into the library: `together`, on a team of threads.
  template <class Work>
  [[nodiscard]] auto call(std::string_view name, std::optional<int> wanted_threads,
                          Work work) const {
    return together(name, [&] {
      const Team team(wanted_threads ? wanted_threads : threads(), attendant());
      return work();
    });
  }

  // ---- One rank by itself ----

  /// Whether the others are at work of their own, in a stretch that they cannot leave without this
  /// one. Then they answer questions, but take part in nothing collective that this one starts.
  [[nodiscard]] virtual bool are_apart() const { return false; }
  /// Replaces each rank's question with its answer. @pre They `are_apart`.
  virtual void ask(Index /*offer*/, std::map<int, Packet>& /*packets*/) const {}

private:
  [[nodiscard]] double reduced(Reduction kind, double own) const;
  /// What a team must run often: it answers questions, and throws if another rank has failed.
  [[nodiscard]] virtual std::function<void()> attendant() const { return {}; }
};

/// Those of a Fortran handle. They live until the process ends.
/// @throws SteklovError if this build has no MPI.
const Ranks& ranks_of(int handle);

} // namespace steklov::detail
