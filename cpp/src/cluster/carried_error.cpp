#include "cluster/carried_error.hpp"

#include "runtime/out_of_range.hpp"

#include <steklov/runtime.hpp>

#include <array>
#include <stdexcept>

namespace steklov {
namespace {
ErrorCarrier host_carrier;
} // namespace

void set_error_carrier(const ErrorCarrier& carrier) { host_carrier = carrier; }

namespace detail {
namespace {

struct ErrorType {
  bool (*matches)(const std::exception&);
  std::exception_ptr (*make)(const std::string&);
};

template <class Error> constexpr ErrorType type_of() {
  return {[](const std::exception& error) { return dynamic_cast<const Error*>(&error) != nullptr; },
          [](const std::string& words) {
            if constexpr (std::is_same_v<Error, std::bad_alloc>)
              return std::make_exception_ptr(Error());
            else return std::make_exception_ptr(Error(words));
          }};
}

/// Each comes before its base.
constexpr std::array error_types{
    type_of<OutOfRange>(),        type_of<InvalidProblemError>(),   type_of<SingularProblemError>(),
    type_of<ConvergenceError>(),  type_of<ResourceLimitError>(),    type_of<SteklovError>(),
    type_of<std::bad_alloc>(),    type_of<std::invalid_argument>(), type_of<std::domain_error>(),
    type_of<std::out_of_range>(), type_of<std::logic_error>(),      type_of<std::runtime_error>()};
constexpr int of_host = -1, unknown = static_cast<int>(error_types.size());

std::pair<int, std::string> type_and_words(const std::exception_ptr& error) {
  if (host_carrier.pack != nullptr)
    if (std::string bytes = host_carrier.pack(error); !bytes.empty()) return {of_host, bytes};
  try {
    std::rethrow_exception(error);
  } catch (const std::exception& own) {
    const auto matches = [&](const ErrorType& type) { return type.matches(own); };
    return {std::ranges::find_if(error_types, matches) - error_types.begin(), own.what()};
  } catch (...) {
    return {unknown, "another rank threw something that is no std::exception"};
  }
}

} // namespace

Packet packed(const std::exception_ptr& error) {
  const auto [type, words] = type_and_words(error);
  Packet packet;
  packet.put(type);
  packet.put_list(words);
  return packet;
}

std::exception_ptr unpacked(Packet packet) {
  const int type = packet.take<int>();
  const std::string words = packet.take_text();
  if (type == of_host) return host_carrier.unpack(words);
  return (type == unknown ? type_of<SteklovError>() : error_types.at(type)).make(words);
}

} // namespace detail
} // namespace steklov
