cmake_minimum_required(VERSION 3.21)
project(gepd VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Activity parsing and prediction from a classifier's frames")

option(GEP_PROGRAMS "Build gepd, gep and the client library, not libgep alone" ${PROJECT_IS_TOP_LEVEL})
option(GEP_TESTS "Build the tests and benchmarks" OFF)
option(GEP_WERROR "Treat warnings as errors" OFF)
option(GEP_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(GEP_FUZZ "Build the fuzz targets with libFuzzer (needs clang)" OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
endif()

include(GNUInstallDirs)
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_definitions(_DEFAULT_SOURCE GEP_VERSION="${PROJECT_VERSION}")
# No fused multiply-add: the same input gives the same output on every processor.
# Nothing reads errno or the exception flags after arithmetic, and saying so lets loops vectorise.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wvla
                    -Wstrict-prototypes -Wno-missing-field-initializers -ffp-contract=off
                    -fno-math-errno -fno-trapping-math -fstack-protector-strong
                    -ffile-prefix-map=${PROJECT_SOURCE_DIR}=.)
if(GEP_WERROR)
  add_compile_options(-Werror)
endif()
if(GEP_SANITIZE)
  add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()
if(GEP_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# A frame passes through many small files, and its round trip is 4% shorter for inlining across them.
if(PROJECT_IS_TOP_LEVEL AND CMAKE_BUILD_TYPE STREQUAL Release
   AND NOT DEFINED CMAKE_INTERPROCEDURAL_OPTIMIZATION)
  include(CheckIPOSupported)
  check_ipo_supported(RESULT CMAKE_INTERPROCEDURAL_OPTIMIZATION)
endif()

add_subdirectory(lib)

if(GEP_PROGRAMS)
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET libzmq>=4.3)
  pkg_check_modules(UV REQUIRED IMPORTED_TARGET libuv)
  pkg_search_module(MSGPACK REQUIRED IMPORTED_TARGET msgpack-c msgpack)
  add_subdirectory(proto)
  add_subdirectory(daemon)
  add_subdirectory(clients)
  if(PROJECT_IS_TOP_LEVEL)
    add_subdirectory(systemd)
  endif()
endif()

if(GEP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
