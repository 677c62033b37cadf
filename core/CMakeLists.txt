find_package(OpenSSL 3.0 REQUIRED COMPONENTS Crypto)
find_package(PkgConfig REQUIRED)
pkg_check_modules(IBEET_GMP REQUIRED IMPORTED_TARGET GLOBAL gmpxx)
find_path(IBEET_HIGHWAY_HEADERS hwy/highway.h REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(ibeet_core STATIC ${sources})
add_library(ibeet::core ALIAS ibeet_core)
set_target_properties(ibeet_core PROPERTIES OUTPUT_NAME ibeet EXPORT_NAME core)
target_compile_features(ibeet_core PUBLIC cxx_std_20)
target_compile_definitions(ibeet_core PRIVATE IBEET_VERSION="${PROJECT_VERSION}")
target_compile_options(ibeet_core PRIVATE -fno-math-errno)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  # Given these instructions by a packager's -march, g++ 12 fuses complex products despite -ffp-contract=off.
  target_compile_options(ibeet_core PRIVATE -mno-fma -mno-fma4 -mno-avx512f)
endif()
target_include_directories(ibeet_core
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE src)
target_include_directories(ibeet_core SYSTEM PRIVATE ${IBEET_HIGHWAY_HEADERS})
target_link_libraries(ibeet_core PRIVATE OpenSSL::Crypto PkgConfig::IBEET_GMP)

# For tests and benchmarks, which reach below the API.
add_library(ibeet_internals INTERFACE)
target_include_directories(ibeet_internals INTERFACE src)
target_link_libraries(ibeet_internals INTERFACE ibeet_core OpenSSL::Crypto PkgConfig::IBEET_GMP)

add_subdirectory(c)
add_subdirectory(linkage)
