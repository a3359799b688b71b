#pragma once

#include <steklov/errors.hpp>
#include <steklov/refiner.hpp>
#include <steklov/runtime.hpp>
