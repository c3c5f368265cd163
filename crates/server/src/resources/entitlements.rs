//! Entitlements, which have no rules of their own. Only `import` writes them.

use astra_models::{Entitlement, EntitlementList};
use astra_server_stub::{self as stub, Api, field_tables};

use super::Descriptor;
use crate::api::{Answer, Service, parameters};
use crate::import::{self, Checked, Draft, Importable};
use crate::rules::Resource;
use crate::store::{Caller, Scope, Stored, Table};

pub(super) const DESCRIPTOR: Descriptor<Entitlement> = Descriptor {
    table: Table {
        name: "entitlements",
        noun: "entitlement",
        schema: &field_tables::ENTITLEMENT,
        id: |entitlement| entitlement.id,
        metadata: |entitlement| &mut entitlement.metadata,
        unique_name: None,
        columns: &[],
        hidden_columns: &[],
        incomparable: &[],
    },
    import: Some(import::read::<Entitlement>),
    serve: Api::entitlements,
};

impl Stored for Entitlement {
    const TABLE: Table<Self> = DESCRIPTOR.table;
}

impl Resource for Entitlement {
    type List = EntitlementList;
}

impl Importable for Entitlement {
    async fn from_draft(draft: &mut Draft) -> Checked<Self> {
        draft.whole()
    }
}

const ENTITLEMENTS: Scope<Entitlement> = Scope::ALL;

impl stub::Entitlements for Service {
    async fn list_entitlements(
        &self,
        caller: Caller,
        request: stub::ListEntitlements,
    ) -> Answer<EntitlementList> {
        self.list(caller, ENTITLEMENTS, parameters!(request)).await
    }

    async fn get_entitlement(
        &self,
        caller: Caller,
        request: stub::GetEntitlement,
    ) -> Answer<Entitlement> {
        self.get(
            caller,
            ENTITLEMENTS,
            request.entitlement_id,
            request.if_none_match,
        )
        .await
    }
}
