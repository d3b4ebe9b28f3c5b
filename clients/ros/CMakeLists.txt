# ROS 2 matches types by name, and sends no type information.
idlc_generate(TARGET ros_idl FILES messages.idl NO_TYPE_INFO)
add_library(ros_messages STATIC)
target_link_libraries(ros_messages PRIVATE ros_idl PUBLIC CycloneDDS::ddsc)
target_compile_options(ros_messages PRIVATE -w)
target_include_directories(ros_messages SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(gep-ros ${sources} ../cli/json.c ../cli/program.c)
target_link_libraries(gep-ros PRIVATE ros_messages gep_client_objects PkgConfig::JANSSON)
