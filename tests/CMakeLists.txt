pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
set(GEP_DATA "${PROJECT_SOURCE_DIR}/../shared/data" CACHE PATH "Public data sets; see docs/results.md")
add_compile_definitions(SOURCE_DIR="${PROJECT_SOURCE_DIR}" DATA_DIR="${GEP_DATA}"
                        BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support} ../clients/cli/json.c $<TARGET_OBJECTS:gep_client_objects>)
target_include_directories(test_support PUBLIC ../clients/c/include)
target_link_libraries(test_support PUBLIC gep_proto PkgConfig::CHECK PkgConfig::JANSSON)

# These suites decode so many frames that sanitizers would take minutes. A build with sanitizers runs
# them from the release build, where the target long_suites makes them.
set(long_suites lib-clean_input lib-stream system-learn system-learned_plans system-one_verdict
                system-plans system-real_data)
set(GEP_RELEASE_BUILD ${PROJECT_BINARY_DIR} CACHE PATH "A build without sanitizers")

# One program for each suite. Exit status 77 means that it needs data that is not there.
file(GLOB suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} lib/*.c system/*.c)
foreach(suite ${suites})
  string(REGEX REPLACE "(.*)/(.*)\\.c" "\\1-\\2" name ${suite})
  add_executable(${name} ${suite})
  target_link_libraries(${name} PRIVATE test_support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  if(name IN_LIST long_suites AND NOT GEP_RELEASE_BUILD STREQUAL PROJECT_BINARY_DIR)
    set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ON)
    add_test(NAME ${name} COMMAND ${GEP_RELEASE_BUILD}/tests/${name})
  else()
    add_test(NAME ${name} COMMAND ${name})
  endif()
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600)
endforeach()
add_custom_target(long_suites DEPENDS ${long_suites})
target_link_options(lib-memory PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc)

add_test(NAME system-package COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/system/package.sh ${GEP_RELEASE_BUILD})

file(GLOB suites CONFIGURE_DEPENDS python/test_*.py)
foreach(suite ${suites})
  string(REGEX REPLACE ".*/test_(.*)\\.py" "python-\\1" name ${suite})
  set(isolation "")
  if(name MATCHES "^python-(ros|defaults)$")
    set(isolation ${CMAKE_CURRENT_SOURCE_DIR}/system/isolated.sh)
  endif()
  add_test(NAME ${name} COMMAND ${isolation}
           /usr/bin/python3 -B -m pytest -q -rs -p no:cacheprovider ${suite})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600
                       ENVIRONMENT "GEP_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY};GEP_DATA=${GEP_DATA};GEP_RELEASE_BIN=${GEP_RELEASE_BUILD}/bin")
endforeach()

# The longest begin first, so that none is left to run alone.
set_tests_properties(python-install python-ros python-state system-package lib-saving
                     python-camera_page python-catch_up PROPERTIES COST 100)

find_library(FAST_DDS fastrtps)
if(FAST_DDS AND TARGET gep-ros)
  enable_language(CXX)
  add_executable(dds-peer support/dds_peer.cpp)
  # It is no part of the product, and builds much faster without the warnings and sanitizers.
  set_target_properties(dds-peer PROPERTIES COMPILE_OPTIONS -O0 LINK_OPTIONS "" CXX_STANDARD 17
                        INTERPROCEDURAL_OPTIMIZATION OFF)
  target_link_libraries(dds-peer PRIVATE ${FAST_DDS} fastcdr pthread)
endif()

pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3)
file(GLOB benchmarks CONFIGURE_DEPENDS bench/*.c)
add_executable(gep-bench ${benchmarks})
target_link_libraries(gep-bench PRIVATE test_support PkgConfig::SQLITE)

foreach(target model message npy table truth lists config state)
  if(GEP_FUZZ)
    add_executable(fuzz-${target} fuzz/${target}.c)
    target_link_options(fuzz-${target} PRIVATE -fsanitize=fuzzer)
  else()
    add_executable(fuzz-${target} fuzz/${target}.c fuzz/replay.c)
    file(GLOB corpus CONFIGURE_DEPENDS fuzz/corpus/${target}/*)
    add_test(NAME fuzz-${target} COMMAND fuzz-${target} ${corpus})
  endif()
  target_link_libraries(fuzz-${target} PRIVATE gep_proto)
endforeach()
target_sources(fuzz-config PRIVATE ../daemon/config.c ../daemon/ini_file.c)
target_link_libraries(fuzz-config PRIVATE gep_ini)
target_sources(fuzz-state PRIVATE ../daemon/snapshot.c ../daemon/finals.c ../daemon/streams.c ../daemon/models.c)
