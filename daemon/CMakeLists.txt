pkg_check_modules(INIH REQUIRED IMPORTED_TARGET inih)
pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)
add_library(gep_ini STATIC ../lib/formats/ini_text.c)
target_link_libraries(gep_ini PRIVATE gep_internal PkgConfig::INIH)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(gepd ${sources})
target_link_libraries(gepd PRIVATE gep_proto gep_ini PkgConfig::SYSTEMD)
