//! `astra entitlement`

use anyhow::Result;
use astra_client::models::Entitlement;
use clap::Subcommand;

use crate::output::{Details, Format, cell, time};
use crate::resource::{Query, Resource};
use crate::session::Session;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List entitlements
    List(Query),
    /// Show an entitlement
    Show {
        /// The entitlement's type or id
        entitlement: String,
    },
}

impl Command {
    pub(crate) async fn run(self, session: &Session, format: Format) -> Result<()> {
        match self {
            Self::List(query) => {
                let headings = ["TYPE", "ID", "VALUE", "CONSUMED", "PRODUCT", "UNTIL"];
                format.list(
                    &Entitlement::list(session, &query).await?,
                    headings,
                    |entitlement| {
                        [
                            entitlement.entitlement_type.clone(),
                            entitlement.id.to_string(),
                            entitlement.entitlement_value.clone(),
                            cell(entitlement.entitlement_consumption.as_ref()),
                            cell(entitlement.product.as_ref()),
                            cell(entitlement.valid_until_timestamp.map(time)),
                        ]
                    },
                )
            }
            Self::Show { entitlement } => {
                let entitlement = Entitlement::find(session, &entitlement).await?;
                format.show(&entitlement, || describe(&entitlement))
            }
        }
    }
}

fn describe(entitlement: &Entitlement) -> String {
    Details::default()
        .field("Type", &entitlement.entitlement_type)
        .field("ID", entitlement.id)
        .field("Value", &entitlement.entitlement_value)
        .each("Consumed", &entitlement.entitlement_consumption)
        .each("Allocation", &entitlement.allocation)
        .each("Product", &entitlement.product)
        .each("Product version", &entitlement.product_version)
        .each("Licence", entitlement.source_license)
        .each("Subscription", entitlement.source_subscription)
        .each("Valid from", entitlement.valid_from_timestamp.map(time))
        .each("Valid until", entitlement.valid_until_timestamp.map(time))
        .metadata(&entitlement.metadata)
        .render()
}
