file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(gep_proto STATIC ${sources})
target_include_directories(gep_proto PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(gep_proto PUBLIC gep_internal PkgConfig::ZMQ PkgConfig::MSGPACK PkgConfig::UV)
