pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson>=2.14)
pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3)
pkg_check_modules(LWS REQUIRED IMPORTED_TARGET libwebsockets)

file(GLOB sources CONFIGURE_DEPENDS c/*.c)
add_library(gep_client_objects OBJECT ${sources})
target_include_directories(gep_client_objects PUBLIC c/include)
target_link_libraries(gep_client_objects PUBLIC gep_proto)

add_library(libgep_client SHARED $<TARGET_OBJECTS:gep_client_objects>)
add_library(gep::client ALIAS libgep_client)
set_target_properties(libgep_client PROPERTIES OUTPUT_NAME gep-client EXPORT_NAME client
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(libgep_client INTERFACE
                           $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/c/include>)
target_link_libraries(libgep_client PRIVATE gep_proto INTERFACE libgep)
target_link_options(libgep_client PRIVATE LINKER:--exclude-libs,ALL LINKER:--as-needed)

foreach(site camera monitor)
  file(GLOB page CONFIGURE_DEPENDS ${site}/page/*)
  add_custom_command(OUTPUT ${site}_assets.c DEPENDS ${page} monitor/embed.cmake
                     COMMAND ${CMAKE_COMMAND} -DNAME=${site}_assets
                             -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}/${site}/page
                             -P ${CMAKE_CURRENT_SOURCE_DIR}/monitor/embed.cmake)
endforeach()
# gep looks in ../share/gepd from its own folder, before and after it is installed.
configure_file(camera/fetch-pose.sh ${PROJECT_BINARY_DIR}/share/gepd/fetch-pose COPYONLY)

file(GLOB sources CONFIGURE_DEPENDS camera/*.c cli/*.c journal/*.c monitor/*.c web/*.c)
add_executable(gep ${sources} camera_assets.c monitor_assets.c)
target_link_libraries(gep PRIVATE gep_client_objects PkgConfig::JANSSON PkgConfig::LWS PkgConfig::SQLITE)

add_executable(example-embed examples/embed.c)
target_link_libraries(example-embed PRIVATE gep::gep)
add_executable(example-learn examples/learn.c)
target_link_libraries(example-learn PRIVATE gep::gep)
add_executable(example-subscribe examples/subscribe.c)
target_link_libraries(example-subscribe PRIVATE gep::client)

find_package(CycloneDDS 0.10 QUIET)
find_program(IDLC idlc)
if(CycloneDDS_FOUND AND IDLC)
  add_subdirectory(ros)
endif()
