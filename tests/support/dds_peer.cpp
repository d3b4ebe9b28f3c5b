/* An independent DDS peer, on Fast DDS and loopback alone. It moves serialized samples, so the
 * tests make and read the CDR themselves.
 *
 *     dds-peer DOMAIN [pub|sub default|sensor|latched TOPIC TYPE]...
 *
 * It takes lines of "TOPIC HEX", and prints lines of "TOPIC HEX SECONDS", with the time since it
 * last began to publish. It also prints "matched TOPIC", and "seen TOPIC GUID USER_DATA" for each
 * endpoint of another participant. */
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/domain/DomainParticipantListener.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <fastrtps/utils/IPLocator.h>

#include <atomic>
#include <chrono>
#include <iostream>

namespace fast = eprosima::fastdds::dds;
namespace rtps = eprosima::fastrtps::rtps;

namespace {

using Bytes = std::vector<unsigned char>;
using Clock = std::chrono::steady_clock;

std::string hex(const unsigned char *bytes, size_t count) {
    std::string out;
    for (size_t i = 0; i < count; i++)
        out += {"0123456789abcdef"[bytes[i] / 16], "0123456789abcdef"[bytes[i] % 16]};
    return out;
}

void say(const std::string &line) {
    static std::mutex lock;
    const std::lock_guard<std::mutex> held(lock);
    std::cout << line << std::endl;
}

struct RawType : fast::TopicDataType {
    explicit RawType(const char *name) {
        setName(name);
        m_typeSize = 4096;
        m_isGetKeyDefined = false;
        auto_fill_type_object(false);
        auto_fill_type_information(false);
    }
    bool serialize(void *data, rtps::SerializedPayload_t *payload) override {
        const Bytes &bytes = *static_cast<Bytes *>(data);
        std::copy(bytes.begin(), bytes.end(), payload->data);
        payload->length = static_cast<uint32_t>(bytes.size());
        payload->encapsulation = CDR_LE;
        return true;
    }
    bool deserialize(rtps::SerializedPayload_t *payload, void *data) override {
        static_cast<Bytes *>(data)->assign(payload->data, payload->data + payload->length);
        return true;
    }
    std::function<uint32_t()> getSerializedSizeProvider(void *data) override {
        return [data] { return static_cast<uint32_t>(static_cast<Bytes *>(data)->size()); };
    }
    void *createData() override {
        return new Bytes;
    }
    void deleteData(void *data) override {
        delete static_cast<Bytes *>(data);
    }
    bool getKey(void * /*data*/, rtps::InstanceHandle_t * /*key*/, bool /*md5*/) override {
        return false;
    }
};

template <class Endpoint> void report(const fast::DomainParticipant *own, const Endpoint &e) {
    if (e.guid().guidPrefix == own->guid().guidPrefix)
        return;
    const auto &user = e.m_qos.m_userData.data_vec();
    say("seen " + e.topicName().to_string() + " " + hex(e.guid().guidPrefix.value, 12) +
        hex(e.guid().entityId.value, 4) + " " + std::string(user.begin(), user.end()));
}

struct Listener : fast::DomainParticipantListener {
    void note_publishing() {
        published = Clock::now();
    }
    void on_data_available(fast::DataReader *reader) override {
        Bytes sample;
        fast::SampleInfo info;
        while (reader->take_next_sample(&sample, &info) == ReturnCode_t::RETCODE_OK) {
            const std::chrono::duration<double> waited = Clock::now() - published.load();
            if (info.valid_data)
                say(reader->get_topicdescription()->get_name() + " " +
                    hex(sample.data(), sample.size()) + " " + std::to_string(waited.count()));
        }
    }
    void on_subscription_matched(fast::DataReader *reader,
                                 const fast::SubscriptionMatchedStatus &status) override {
        if (status.current_count_change > 0)
            say("matched " + reader->get_topicdescription()->get_name());
    }
    void on_publication_matched(fast::DataWriter *writer,
                                const fast::PublicationMatchedStatus &status) override {
        if (status.current_count_change > 0)
            say("matched " + writer->get_topic()->get_name());
    }
    void on_subscriber_discovery(fast::DomainParticipant *own,
                                 rtps::ReaderDiscoveryInfo &&found) override {
        report(own, found.info);
    }
    void on_publisher_discovery(fast::DomainParticipant *own,
                                rtps::WriterDiscoveryInfo &&found) override {
        report(own, found.info);
    }

  private:
    std::atomic<Clock::time_point> published{Clock::now()};
};

fast::DomainParticipantQos on_loopback() {
    fast::DomainParticipantQos qos;
    auto udp = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
    udp->interfaceWhiteList = {"127.0.0.1"};
    qos.transport().use_builtin_transports = false;
    qos.transport().user_transports.push_back(udp);
    rtps::Locator_t here;
    rtps::IPLocator::setIPv4(here, "127.0.0.1");
    qos.wire_protocol().builtin.initialPeersList.push_back(here);
    qos.wire_protocol().builtin.metatrafficUnicastLocatorList.push_back(here);
    return qos;
}

/* ROS 2's profiles, but a reader keeps more. */
template <class Qos> Qos with_profile(const std::string &profile, int depth) {
    Qos qos;
    qos.reliability().kind =
        profile == "sensor" ? fast::BEST_EFFORT_RELIABILITY_QOS : fast::RELIABLE_RELIABILITY_QOS;
    qos.durability().kind =
        profile == "latched" ? fast::TRANSIENT_LOCAL_DURABILITY_QOS : fast::VOLATILE_DURABILITY_QOS;
    qos.history().depth = depth;
    qos.data_sharing().off();
    qos.endpoint().history_memory_policy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
    return qos;
}

void run(const std::vector<std::string> &words) {
    Listener listener;
    auto *factory = fast::DomainParticipantFactory::get_instance();
    auto *participant =
        factory->create_participant(static_cast<uint32_t>(std::stoi(words.at(0))), on_loopback(),
                                    &listener, fast::StatusMask::none());
    auto *publisher = participant->create_publisher(fast::PUBLISHER_QOS_DEFAULT);
    auto *subscriber = participant->create_subscriber(fast::SUBSCRIBER_QOS_DEFAULT);
    std::map<std::string, fast::DataWriter *> writers;
    for (size_t i = 1; i + 3 < words.size(); i += 4) {
        const std::string &profile = words[i + 1], &name = words[i + 2], &type = words[i + 3];
        if (participant->find_type(type).empty())
            fast::TypeSupport(new RawType(type.c_str())).register_type(participant);
        auto *topic = participant->create_topic(name, type, fast::TOPIC_QOS_DEFAULT);
        if (words[i] == "pub")
            writers[name] = publisher->create_datawriter(
                topic, with_profile<fast::DataWriterQos>(profile, profile == "sensor" ? 5 : 10),
                &listener);
        else
            subscriber->create_datareader(topic, with_profile<fast::DataReaderQos>(profile, 100),
                                          &listener);
    }
    for (std::string name, digits; std::cin >> name >> digits;) {
        Bytes sample;
        for (size_t i = 0; i < digits.size(); i += 2)
            sample.push_back(
                static_cast<unsigned char>(std::stoi(digits.substr(i, 2), nullptr, 16)));
        listener.note_publishing();
        writers.at(name)->write(&sample);
    }
    participant->delete_contained_entities();
    factory->delete_participant(participant);
}

} // namespace

int main(int argc, char **argv) {
    try {
        std::cin.tie(nullptr);
        run({argv + 1, argv + argc});
    } catch (const std::exception &cause) {
        std::cerr << cause.what() << '\n';
        return 1;
    }
}
