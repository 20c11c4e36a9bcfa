// Package opcua connects the controller to a PLC over OPC UA.
//
// A [Client] is a [plant.Plant]. It does all its I/O on a goroutine of its own,
// so a slow or dead link never delays a scan by more than [Options.Wait], and it
// reconnects for as long as it lives. [Probe] and [Browse] are for
// commissioning and write nothing. [CreateCertificate], [FetchCertificate] and
// [Certificate.Trust] set up security. A [Field] lets a simulator write a PLC's
// inputs and read its outputs.
//
// The encoding of messages and the algorithms of the security policies are
// gopcua's. The channel and the session are run here, one request at a time,
// because gopcua's client renews its keys on a goroutine that races with
// requests, ignores deadlines while it does, and takes the server's certificate
// from each renewal unchecked.
package opcua
