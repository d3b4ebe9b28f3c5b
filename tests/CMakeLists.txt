pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
set(GEP_DATA "${PROJECT_SOURCE_DIR}/../shared/data" CACHE PATH "Public data sets; see docs/results.md")
add_compile_definitions(SOURCE_DIR="${PROJECT_SOURCE_DIR}" DATA_DIR="${GEP_DATA}"
                        BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support} ../clients/cli/json.c)
target_link_libraries(test_support PUBLIC gep_proto PkgConfig::CHECK PkgConfig::JANSSON)

# One program for each suite. Exit status 77 means that it needs data that is not there.
file(GLOB suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} lib/*.c system/*.c)
foreach(suite ${suites})
  string(REGEX REPLACE "(.*)/(.*)\\.c" "\\1-\\2" name ${suite})
  add_executable(${name} ${suite})
  target_link_libraries(${name} PRIVATE test_support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 300)
endforeach()

file(GLOB benchmarks CONFIGURE_DEPENDS bench/*.c)
add_executable(gep-bench ${benchmarks})
target_link_libraries(gep-bench PRIVATE test_support)
