file(GLOB sources CONFIGURE_DEPENDS */*.c)
list(FILTER sources EXCLUDE REGEX "/ini_text\\.c$") # it needs inih; see daemon/CMakeLists.txt
add_library(gep_objects OBJECT ${sources})
target_include_directories(gep_objects PRIVATE . include)

# This project's programs link the archive, and may use what is not public.
add_library(gep_internal STATIC $<TARGET_OBJECTS:gep_objects>)
target_include_directories(gep_internal PUBLIC . include)
target_link_libraries(gep_internal PUBLIC m pthread)

add_library(libgep SHARED $<TARGET_OBJECTS:gep_objects>)
add_library(gep::gep ALIAS libgep)
set_target_properties(libgep PROPERTIES OUTPUT_NAME gep EXPORT_NAME gep
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(libgep INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(libgep PRIVATE m pthread)
