#pragma once

#include <steklov/equations.hpp>
#include <steklov/errors.hpp>
#include <steklov/refiner.hpp>
#include <steklov/runtime.hpp>
#include <steklov/sampled_problem.hpp>
