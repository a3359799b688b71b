// On Windows a job object plays the part of a container.

#ifdef _WIN32

#include "platform/per_thread.hpp"
#include "platform/platform.hpp"

#include <algorithm>
#include <cmath>

#ifndef NOMINMAX
#define NOMINMAX
#endif
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

#include <psapi.h>

namespace steklov::detail::platform {
namespace {

/// Zeros if this process is in no job.
template <class Limits> Limits job_limits(JOBOBJECTINFOCLASS kind) {
  Limits limits{};
  const bool is_known = QueryInformationJobObject(nullptr, kind, &limits, sizeof limits, nullptr);
  return is_known ? limits : Limits{};
}

double job_memory() {
  const auto job =
      job_limits<JOBOBJECT_EXTENDED_LIMIT_INFORMATION>(JobObjectExtendedLimitInformation);
  const DWORD flags = job.BasicLimitInformation.LimitFlags;
  double limit = unlimited;
  if ((flags & JOB_OBJECT_LIMIT_JOB_MEMORY) != 0) limit = static_cast<double>(job.JobMemoryLimit);
  if ((flags & JOB_OBJECT_LIMIT_PROCESS_MEMORY) != 0)
    limit = std::min(limit, static_cast<double>(job.ProcessMemoryLimit));
  PROCESS_MEMORY_COUNTERS own{};
  if (limit < unlimited) GetProcessMemoryInfo(GetCurrentProcess(), &own, sizeof own);
  return limit - static_cast<double>(own.PagefileUsage); // which is all that it has committed
}

/// The module that holds `address`, or null. It then stays loaded until the process ends.
HMODULE pinned_module(const void* address) {
  HMODULE module = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     static_cast<LPCWSTR>(address), &module);
  return module;
}

void* exported(HMODULE module, const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(module, name));
}

/// The loaded modules that the table of imports of `module` names.
std::vector<HMODULE> imported_by(HMODULE module) {
  // A module's handle is the address of its image, and its headers count offsets from there.
  const auto* image = reinterpret_cast<const char*>(module);
  const auto* headers = reinterpret_cast<const IMAGE_NT_HEADERS*>(
      image + reinterpret_cast<const IMAGE_DOS_HEADER*>(image)->e_lfanew);
  const DWORD table =
      headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IMPORT].VirtualAddress;
  std::vector<HMODULE> modules;
  if (table == 0) return modules;
  for (const auto* entry = reinterpret_cast<const IMAGE_IMPORT_DESCRIPTOR*>(image + table);
       entry->Name != 0; ++entry)
    if (HMODULE loaded = GetModuleHandleA(image + entry->Name)) modules.push_back(loaded);
  return modules;
}

} // namespace

double free_memory() {
  MEMORYSTATUSEX status{.dwLength = sizeof status};
  if (!GlobalMemoryStatusEx(&status)) return job_memory();
  // The second is what may still be committed, which Windows never overdraws.
  const auto spare = std::min(status.ullAvailPhys, status.ullAvailPageFile);
  return std::min(static_cast<double>(spare), job_memory());
}

double address_space_left() { return unlimited; }

std::vector<int> allowed_cores() {
  DWORD_PTR own = 0;
  DWORD_PTR all = 0;
  // A mask describes one group of at most 64 cores. It is zero for a process that spans several.
  if (!GetProcessAffinityMask(GetCurrentProcess(), &own, &all) || own == 0)
    return std::vector<int>(GetActiveProcessorCount(ALL_PROCESSOR_GROUPS), 1);
  std::vector<int> cores(std::numeric_limits<DWORD_PTR>::digits);
  for (std::size_t core = 0; core < cores.size(); ++core) cores[core] = (own >> core) & 1U;
  return cores;
}

double core_quota() {
  constexpr DWORD capped =
      JOB_OBJECT_CPU_RATE_CONTROL_ENABLE | JOB_OBJECT_CPU_RATE_CONTROL_HARD_CAP;
  constexpr double whole_machine = 10000; // the rate is in hundredths of a percent
  const auto job =
      job_limits<JOBOBJECT_CPU_RATE_CONTROL_INFORMATION>(JobObjectCpuRateControlInformation);
  if ((job.ControlFlags & capped) != capped) return unlimited;
  return std::ceil(job.CpuRate * GetActiveProcessorCount(ALL_PROCESSOR_GROUPS) / whole_machine);
}

void* reserve_pages(std::size_t bytes) {
  return VirtualAlloc(nullptr, bytes, MEM_RESERVE, PAGE_NOACCESS);
}

bool commit_pages(void* start, std::size_t bytes) {
  return VirtualAlloc(start, bytes, MEM_COMMIT, PAGE_READWRITE) != nullptr;
}

void decommit_pages(void* start, std::size_t bytes) { VirtualFree(start, bytes, MEM_DECOMMIT); }

void release_pages(void* start, std::size_t /*bytes*/) { VirtualFree(start, 0, MEM_RELEASE); }

// Large pages need a privilege that users do not have.
void prefer_huge_pages(void* /*start*/, std::size_t /*bytes*/) {}

void prefault(void* /*start*/, std::size_t /*bytes*/) {}

void around_fork(void (* /*before*/)(), void (* /*after*/)()) {}

void* load_function(const char* library, const char* name) {
  HMODULE module = LoadLibraryA(library);
  return module != nullptr ? exported(module, name) : nullptr;
}

// GetProcAddress looks in one module only, but SciPy's routines are wrappers, in a module that
// imports the BLAS.
void* function_beside(void* routine, const char* name) {
  std::vector<HMODULE> modules;
  if (HMODULE home = pinned_module(routine)) modules.push_back(home);
  for (std::size_t next = 0; next < modules.size(); ++next) {
    if (void* found = exported(modules[next], name)) return found;
    for (HMODULE needed : imported_by(modules[next]))
      if (std::ranges::count(modules, needed) == 0) modules.push_back(needed);
  }
  return nullptr;
}

ThreadSlot::ThreadSlot(void (*destroy)(void*)) : index_(FlsAlloc(destroy)) {
  pinned_module(reinterpret_cast<const void*>(destroy)); // a thread may outlive its use of us
}

void* ThreadSlot::get() const { return FlsGetValue(index_); }

bool ThreadSlot::set(void* pointer) const { return FlsSetValue(index_, pointer) != 0; }

} // namespace steklov::detail::platform

#endif
